"""What a plan records besides its tables."""

from typing import TypedDict

from foredose.experiments.shared.track_record import TrackRecord
from foredose.results.info import Provenance


class Difference(TypedDict):
    """How much less of the objective one plan brings than another, by the forecast."""

    amount: float  # in the middle future
    amount_low: float  # the ends of its 90% interval
    amount_high: float
    share: float  # the same, as a share of the other plan's objective
    share_low: float
    share_high: float


class BalanceTotals(TypedDict):
    """The doses released by the review, and then where they are before its order."""

    released: float
    at_suppliers: float
    on_the_way: float
    in_stock: float
    given: float
    wasted: float
    unaccounted: float  # negative if more doses are found than were released


class CourseTotals(TypedDict):
    """The second doses and the expiry of all regions and products, in doses."""

    rule: str  # `planning.second_doses`
    due: float  # as the review's period begins
    overdue: float  # those of them that are late already
    planned: float  # second doses that the plan gives in that period
    late: float  # further ones that it is expected to leave late within the campaign
    owed_at_the_end: float  # those that it leaves owed when the announced supply is used up
    expiring: float  # doses released so far that must be given soon
    expiring_by: str  # the last day that counts as soon
    expired: float  # doses that it is expected to leave to expire


class PlanInfo(Provenance):
    """The content of plan.json."""

    as_of: str  # the day of the review, as an ISO date
    cases_until: str  # the date of the last case report that was used
    until: str  # the last day that the forecast and the later orders cover
    campaign_until: str  # the campaign's last day, after which any follow-up begins
    policy: str  # its label
    forecaster: str  # the one whose futures the figures rest on
    futures: int  # how many it gave
    objective: str  # what the gain, the cost and the record count
    looks_ahead: bool  # whether the policy plans beyond the first period that it can affect
    in_time: bool  # whether any dose of this order can act before the scenario ends
    opened: list[str]  # the regions that are to open their mass center
    unordered: float  # doses that stay at the suppliers, any reserve included
    gain: Difference  # of the plan, over pro-rata
    gain_from_groups: float  # the part of that amount that comes from who gets the doses
    balance: BalanceTotals  # of the doses so far
    courses: CourseTotals | None  # None without products
    next_release: str | None  # the first day of the next period that has any supply
    fixed: dict[str, float]  # the doses of the regions whose order was fixed
    cost_of_fixing: Difference | None  # the gain of the plan without those, over this one
    record: TrackRecord | None  # on the user's past; None if nothing was replayed
    conflicts: list[str]  # a sentence for each limit that gave way, or solver that failed
    assumptions: list[str]  # a sentence on each thing that the input left open
