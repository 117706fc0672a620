"""Works out what a heading says about its numbers: "thousands", "per 100,000", "cumulative"."""

import re
from dataclasses import dataclass, replace

SIZES = {
    "hundred": 1e2,
    "thousand": 1e3,
    "k": 1e3,
    "tausend": 1e3,
    "tsd": 1e3,
    "millier": 1e3,
    "migliaia": 1e3,
    "en mile": 1e3,
    "lakh": 1e5,
    "million": 1e6,
    "millione": 1e6,
    "millionen": 1e6,
    "milioni": 1e6,
    "mio": 1e6,
    "mn": 1e6,
    "crore": 1e7,
    "billion": 1e9,
    "bn": 1e9,
}
_SIZE = f"({'|'.join(SIZES)})s?"
_NUMBER = r"(10*(?:[,.' ]000)*)"
RATE = re.compile(
    r"(?:\b(?:per|pro|pour|por|je|par|cada)|/) ?"
    rf"(?:capita|person|head|(?:(hundred) |{_NUMBER} ?)?(?:{_SIZE}|(m))|{_NUMBER})\b"
)
MULTIPLE = re.compile(rf"(?:\b{_NUMBER} ?)?\b{_SIZE}\b")
ZEROS = re.compile(r"(?:\bx ?|\u00d7 ?|\bin |[(\[])(1(?:[,.' ]?000)+) ?s?\b|(?<![\d,.])(000) ?s?\b")
CUMULATIVE = re.compile(r"\b(cum|a?c?[ck]umul\w*|running total|to date|ytd|so far)\b")
PERCENT = re.compile(r"%|\b(percent|percentage|pct|per cent)\b")
DAYS_IN = {"hour": 1 / 24, "hr": 1 / 24, "day": 1, "daily": 1, "week": 7, "wk": 7, "month": 30}


@dataclass(frozen=True)
class Unit:
    """What a heading says about the numbers under it."""

    factor: float = 1  # multiplies them, as 1000 for "thousands"
    per: float | None = None  # they are a rate per so many people
    percent: bool = False  # they are percentages
    cumulative: bool = False  # they are running totals
    days: float | None = None  # the time that each is for, as 7 for "per week" or "7-day sum"
    overlapping: bool = False  # they are a rolling sum
    vague: str = ""  # a word that shows a unit, but not which, such as "rate"

    @property
    def is_plain(self) -> bool:
        """Whether the numbers are counts as they stand, new or running."""
        return replace(self, cumulative=False) == Unit()


def words_of(title: str) -> str:
    """A heading as lower-case words: `cumCasesPer100k` gives "cum cases per 100 k"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z\d])|(?<=\d)(?=[A-Za-z])", " ", title)
    return " ".join(re.sub(r"_|-|(?<=\D)\.(?=\w)", " ", spaced).casefold().split())


def unit_of(title: str) -> Unit:
    """The unit that the heading `title` names; `Unit()` if it names none."""
    words, per, factor = words_of(title), None, 1.0
    if rate := RATE.search(words):
        hundred, number, size, million, alone = rate.groups()
        per = _size(number or alone, size) * (100 if hundred else 1) * (1e6 if million else 1)
        words = words.replace(rate[0], " ")
    if multiple := MULTIPLE.search(words):
        factor = _size(*multiple.groups())
    elif zeros := ZEROS.search(words):
        factor = _size(zeros[1] or "1000", None)
    elif re.search(r"\bcents\b|\bpence\b", words):
        factor = 0.01

    days: float | None = None
    if re.search(r"\b(average|avg|smoothed|7 ?dma)\b", words):
        days = 1
    elif window := re.search(r"\b(7|14) (day|d|tage|jour|dia|giorni)s?\b", words):
        days = float(window[1])
    elif each := re.search(r"(?:\b(?:per|a) |/ ?)(hour|day|week|wk|month)\b", words):
        days = DAYS_IN[each[1]]
    percent = bool(PERCENT.search(words))
    vague = re.search(r"(?<=[(\[])(m|mil|b)(?=[)\]])|\blog\b", words) or (
        None if per or percent else re.search(r"\b(rates?|inzidenz|taux|tasa|tasso)\b", words)
    )
    return Unit(
        factor,
        per,
        percent,
        cumulative=bool(CUMULATIVE.search(words)) and not re.search(r"\b(non|not) cum", words),
        days=days,
        overlapping=days is None and bool(re.search(r"\b(rolling|moving)\b", words)),
        vague=vague[0] if vague else "",
    )


def days_named(title: str) -> float | None:
    """The days in the unit of time that a heading names, as 7 for "Lead time (weeks)"."""
    found = re.findall(rf"\b({'|'.join(DAYS_IN)})(?:s|ly)?\b", words_of(title))
    return DAYS_IN[found[-1]] if found else None


def _size(number: str | None, word: str | None) -> float:
    return float(re.sub(r"\D", "", number or "1")) * SIZES.get(word or "", 1)
