"""The figures that the paper reports, and the settings that correspond to each.

Jozani, Sageer, Eldardiry, Tunc and Buyuktahtakin Toy, "A Multi-echelon Demand-driven Supply Chain
Model for Proactive Optimal Control of Epidemics".
"""

import datetime
from typing import NamedTuple

from foredose.experiments.shared.grid import Overrides

AGREES = 0.02  # infections within this share of the paper's count as the same result
CLOSE = 0.01  # a gap up to this counts as small, and ends the search for a better plan

US_BASELINE = 23_380_197  # infections observed in the whole US
SUBSET_BASELINE = 4_588_856  # the same in the states of SUBSET
REPLAYED = 23_380_186  # infections when the paper replays the real doses
SUPPLY = 150_337_905  # doses
GIVEN = 140_691_431  # first doses really given, by the paper's count
AVERTED = 2_000_000  # infections, in its abstract
DEATHS_AVERTED = 30_000  # the same
KNAPSACK_GINI = 0.0286  # the highest of any state in SUBSET under the knapsack model
UNCAPPED_COST = 1_300_000  # infections added by lifting the states' caps
OVER_AND_UNDER = "TX", "CA"  # the states most over- and under-allocated in Figure 4
FIRST_DAY = datetime.date(2020, 1, 21)  # of its cases
HISTORY = 24  # periods from then to its campaign
DELAY_COST = 900_000  # the paper says that a month's delay adds "more than" these infections

SUBSET = ("ME", "NH", "VT", "MA", "CT", "RI", "DE", "MD", "NJ", "NC", "PA", "VA", "DC")
MIDWEST = ("IL", "IN", "IA", "KS", "MI", "MN", "MO", "NE", "ND", "OH", "SD", "WI")
SOUTHWEST = ("AZ", "NM", "OK", "TX")
WEST = ("AK", "CA", "CO", "HI", "ID", "MT", "NV", "OR", "UT", "WA", "WY")
SOUTH = ("AL", "AR", "FL", "GA", "KY", "LA", "MS", "SC", "TN", "WV")

# The labels of the rows that other results are compared with.
REFERENCE = "As it was"
DELAY = "A month's delay (from the text)"
INFECTIONS_FIRST = "Full (1, 100, 0.001, 10)"


class Result(NamedTuple):
    """A row of one of the paper's tables. A figure that the paper does not give is None."""

    table: int  # its number in the paper
    label: str  # the row's name in our report
    settings: Overrides  # what gives our scenario the row's weights, budget or what-if
    infections: int  # over the whole campaign
    model: str = "knapsack"  # or "gini"
    method: str = "decomposition"  # or "full"
    subset: bool = False  # whether it covers only the states in SUBSET
    seconds: float | None = None  # spent on solving
    doses: int | None = None  # given
    centers: int | None = None  # opened
    cost: float | None = None  # dollars
    gap: float | None = None  # "MIP gap" of a full formulation: from its plan to its bound
    # "Opt gap" of a decomposition: how far its infections are from those of the row `against`
    opt_gap: float | None = None
    against: str | None = None  # a full formulation's label, inferred from `opt_gap`
    gini: float | None = None  # the highest, over states, of the Gini among a state's counties


class Area(NamedTuple):
    """A regional run of section 5.1.1, with the full knapsack formulation."""

    label: str
    states: tuple[str, ...]  # our choice, as the paper does not list them
    gap: float  # where the paper's solver stopped
    seconds: float  # when it did


class Projection(NamedTuple):
    """A row of Table 7: infections projected from one forecast made at the start."""

    label: str  # the paper's name for the group of states
    states: tuple[str, ...]  # our choice, as the paper does not list them
    skipped: int  # periods of history left out
    infections: int | None  # projected; None where the paper's model was infeasible
    difference: float | None  # from the observed infections, as a share of them
    states_rejected: str  # those whose projection differs significantly, with commas between
    periods_rejected: str  # the same for periods, from 0


def weights(infections: float, floor: float, priority: float, normalize: bool = False) -> Overrides:
    """The settings for these weights on infections, the states' floor and the knapsack term."""
    values = {
        "infections": infections,
        "region_floor": floor,
        "priority": priority,
        "normalize": normalize,
    }
    return {"weights": values}


NORMALIZED = weights(2, 20, 1.4, True)  # those of Table 2


def reference_weights(population: float) -> Overrides:
    """The settings for the weights of Tables 3 and 4, which depend on the nation's population."""
    return weights(1, population / 250, 1)


def results(population: float) -> list[Result]:
    """Every row of Tables 1 to 4 and 8, for a nation of this many people."""
    reference, normalized = reference_weights(population), NORMALIZED

    def budget(billions: float, infections: int, doses: int, centers: int, cost: float) -> Result:
        settings = reference | {"budget": billions * 1e9}
        return Result(
            3,
            f"${billions:g} billion",
            settings,
            infections,
            doses=doses,
            centers=centers,
            cost=cost * 1e9,
        )

    def scaled(name: str, factor: float, infections: int, doses: int, centers: int) -> Result:
        label = f"{name.replace('_', ' ').capitalize()} {factor - 1:+.0%}"
        settings = reference | {"what_if": {name: factor}}
        return Result(4, label, settings, infections, doses=doses, centers=centers)

    def full(label: str, settings: Overrides, infections: int, gap: float, took: float) -> Result:
        return Result(1, label, settings, infections, method="full", gap=gap, seconds=took)

    given, once, twice = GIVEN, *(f"Full, normalized ({n}, 20, 1.4, 10)" for n in (1, 2))
    return [
        full(INFECTIONS_FIRST, weights(1, 100, 1e-3), 21_515_219, 0.0014, 36_000),
        full("Full (1, 100, 0.1, 10)", weights(1, 100, 0.1), 21_677_954, 0.0083, 24_000),
        full(once, weights(1, 20, 1.4, True), 21_677_985, 0, 863),
        full(twice, normalized, 21_530_869, 0.0021, 5_500),
        Result(
            1,
            "Decomposition (1, 1, 1, 10)",
            weights(1, 1, 1),
            21_691_092,
            seconds=12.37,
            opt_gap=0.0006,
            against=once,
        ),
        Result(
            1,
            "Decomposition (1, 1000, 1, 10)",
            weights(1, 1000, 1),
            21_083_982,
            seconds=12.92,
            opt_gap=0.0274,
            against=once,
        ),
        Result(
            1,
            "Decomposition (1, N/250, 1, 10)",
            reference,
            21_236_143,
            seconds=13.3,
            opt_gap=0.021,
            against=once,
        ),
        Result(
            1,
            "Decomposition, normalized (2, 20, 1, 10)",
            weights(2, 20, 1, True),
            21_682_016,
            seconds=12.68,
            opt_gap=0.007,
            against=twice,
        ),
        Result(
            2,
            "Full knapsack",
            normalized,
            4_162_840,
            "knapsack",
            "full",
            True,
            660,
            gap=0.0005,
            gini=KNAPSACK_GINI,
        ),
        Result(
            2,
            "Knapsack decomposition",
            normalized,
            4_167_915,
            subset=True,
            seconds=0.1,
            opt_gap=0.001,
            against="Full knapsack",
        ),
        Result(
            2,
            "The same, supply +20% (from the text)",
            normalized | {"what_if": {"supply": 1.2}},
            3_911_523,
            subset=True,
        ),
        budget(5, 21_236_143, given, 45, 4.54),
        budget(2.5, 22_216_544, 82_569_883, 20, 2.35),
        budget(1, 32_485_816, 26_566_950, 0, 0.82),
        Result(4, REFERENCE, reference, 21_236_143, doses=given, centers=45),
        scaled("supply", 0.8, 28_278_460, 120_270_324, 45),
        scaled("supply", 1.2, 20_348_583, given, 30),
        scaled("infection_rate", 0.8, 10_681_067, given, 7),
        scaled("infection_rate", 1.2, 45_797_591, given, 107),
        scaled("efficacy", 0.8, 22_248_813, given, 56),
        scaled("efficacy", 1.2, 20_497_047, given, 45),
        scaled("capacity", 0.8, 21_236_143, given, 46),
        scaled("capacity", 1.2, 21_236_143, given, 45),
        scaled("demand", 0.8, 22_240_835, 112_553_145, 45),
        scaled("demand", 1.2, 21_213_853, SUPPLY, 33),
        Result(
            4,
            DELAY,
            reference | {"what_if": {"delay_periods": 2}},
            21_236_143 + DELAY_COST,
        ),
        Result(
            8, "Full Gini", normalized, 4_196_602, "gini", "full", True, 3_600, gap=0.0004, gini=0
        ),
        Result(
            8,
            "Gini decomposition",
            normalized,
            4_169_585,
            "gini",
            subset=True,
            seconds=3.3,
            opt_gap=0.006,
            against="Full Gini",
            gini=0,
        ),
        Result(
            8,
            "Gini decomposition, whole US (from the text)",
            normalized,
            21_083_982,
            "gini",
            seconds=239.2,
            gini=0.038,
        ),
    ]


AREAS = [
    Area("Southwest", SOUTHWEST, 0.0006, 0.6),
    Area("Midwest", MIDWEST, 0.2915, 9 * 3600),
    Area("West", WEST, 0.1098, 9 * 3600),
    Area("South", SOUTH, 0.258, 9 * 3600),
]

# The panels of Figure 13, and the labels of each one's lower and higher row.
SENSITIVITIES = {
    "Budget": ("$1 billion", "$2.5 billion"),
    **{
        name: (f"{name} -20%", f"{name} +20%")
        for name in ("Supply", "Infection rate", "Efficacy", "Capacity", "Demand")
    },
}

PROJECTIONS = [
    Projection("Midwest", MIDWEST, 0, 3_652_977, 0.067, "IL, WI", "0, 1, 2"),
    Projection("Midwest, from period 4", MIDWEST, 4, 1_634_226, 0.583, "IN, KS, ND", "0, 1, 2"),
    Projection("Southwest", SOUTHWEST, 0, None, None, "", ""),
    Projection(
        "New England and Middle Atlantic", SUBSET, 0, 3_145_257, 0.082, "MA, ME, NH", "0, 1, 2"
    ),
    Projection("West", WEST, 0, 4_485_994, 0.049, "HI, MT, WY", ""),
]
