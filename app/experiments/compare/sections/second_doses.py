"""The three rules for second doses, and how much of each policy's gain a rule alone would bring."""

import pandas as pd

from foredose.pages import words
from foredose.pages.html import Section
from foredose.results.run import RunTables

RULES = [
    "hold gives a first dose only if it can set its second aside.",
    "release gives the second doses that are due, and all the rest as first doses.",
    "stretch gives only the second doses that would be late next period.",
]


def second_doses(run: RunTables) -> Section | None:
    """Pro-rata under each rule, and each policy's gain split into who, second doses and where."""
    if not (tried := run.info.get("rules")):
        return None
    rules, objective, noun = pd.DataFrame(tried), run.objective, words.noun(run.objective)
    counts = objective, "first_doses", "second_doses", "late_second_doses"
    table = pd.DataFrame(
        {"Rule": rules["rule"] + rules["is_own"].map({True: " *", False: ""})}
        | {words.heading(name): rules[name].map(words.count) for name in counts}
    )
    order = ", with the best order of priority tried" * bool(run.info.get("priorities"))
    text = f"Each row is a real run of pro-rata{order}. The star marks this run's own rule."

    fair = run.info["reference"]["pro-rata"]
    own, best = rules[objective][rules["is_own"]].item(), rules[objective].min()
    totals = run.summary.set_index("policy")[objective]
    totals = totals.drop(["none", "historical", "pro-rata"], errors="ignore")
    parts = {"Gain": fair - totals, "Who": fair - own, "Second doses": own - best}
    gains = pd.DataFrame(parts | {"Where, and the rest": best - totals}) / fair
    gains = gains.drop(columns=[] if order else "Who")
    gains = gains.map(lambda share: words.percent(share, signed=True)).rename_axis("Policy")
    split = (
        f"A gain is the share of pro-rata's {noun} that a policy averts. Pro-rata itself would "
        f"gain the middle part{'s' * bool(order)} by the best {'order and ' * bool(order)}rule. "
        "Only the last part can be due to targeting, or to timing that no rule has."
    )
    return Section(
        "Second doses", [text, table, RULES, *([split, gains.reset_index()] * bool(len(gains)))]
    )
