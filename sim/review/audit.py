"""Says where a real campaign's books do not add up, and refuses those that would ship twice."""

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.logbook import NOWHERE
from foredose.scenarios.notes import WARNING_SHARE, Notes, listing
from foredose.scenarios.present import Present
from foredose.scenarios.products import any_takes_two
from foredose.scenarios.reading.schema import DOSES_GIVEN
from foredose.scenarios.scenario import Scenario
from foredose.sim.orders import ONE_DOSE
from foredose.sim.review.accounts import Account
from foredose.sim.review.balance import Balance
from foredose.sim.review.suppliers import Purchases


def check_balances(
    products: list[Account],
    bought: list[Purchases],
    balances: list[Balance],
    notes: Notes,
    said: list[str],
) -> None:
    """Warn of what each product's balance leaves open. Raises InputError if an order is missing."""
    present = products[0].present
    scenario, is_guessed = present.scenario, _mix_is_guessed(present.scenario)
    every = list(zip(products, bought, balances, strict=True))
    for together in [every] if is_guessed else [[one] for one in every]:
        _refuse_a_missing_order(present, together, notes)
    for account, _, balance in every:
        _warn_of_gaps(account, balance, notes)
    if is_guessed:
        cause = "some doses given name no product, so what is left and owed of each is a guess"
        notes.warn(cause, scenario.tables["vaccinations"].file, remedy="Fill in a column product.")
    if (present.period or present.days_late) and not scenario.records.has_vaccinations:
        said.append("No vaccinations are on record, so nobody is taken to have had a dose.")
    takes_two = any_takes_two(scenario.settings.products)
    if takes_two and scenario.records.doses.any() and "second_doses" not in scenario.tables:
        cause = "no second doses are on record, so everyone who had a first is still owed one"
        remedy = "Add a column second_doses, with 0 if none were given."
        notes.warn(cause, scenario.tables["vaccinations"].file, remedy=remedy)


def _mix_is_guessed(scenario: Scenario) -> bool:
    """Whether any doses were given of no named product, that could have been of several."""
    products = scenario.settings.products
    two_doses = [name for name, one in products.items() if one.doses_per_course == 2]
    for name, possible in zip(DOSES_GIVEN, (products, two_doses), strict=True):
        if len(possible) > 1 and (table := scenario.tables.get(name)):
            named = table.by_product
            if named is None or not named["product"].isin(list(products)).all():
                return True
    return False


def _refuse_a_missing_order(
    present: Present, products: list[tuple[Account, Purchases, Balance]], notes: Notes
) -> None:
    """Raise InputError if a surplus in the regions could be doses said to be at suppliers."""
    scenario, now = present.scenario, present.period
    if "ordered" not in scenario.tables:
        return
    by_region = -np.sum([balance.unaccounted for *_, balance in products], axis=0)
    supply = np.sum([one.supply @ ~its.counted for one, its, _ in products], axis=0)
    waiting = sum(its.waiting[~its.counted].sum() for _, its, _ in products)
    surplus, notable = by_region.sum(), WARNING_SHARE * supply.mean()
    reserve = scenario.settings.logistics.reserve
    earlier = waiting - supply[now] - (supply[now - 1] if now else 0) * reserve / (1 - reserve)
    this_periods = present.days_late and surplus > 0.9 * waiting > notable
    if this_periods or min(surplus, earlier) > notable + ONE_DOSE:
        doses = "doses" + products[0][0].of_product * (len(products) == 1)
        notes.error(
            f"more {doses} were given or counted than were ordered "
            f"({_in_words(scenario, by_region)}), so an order seems to be missing, and its doses "
            "would be ordered twice",
            scenario.tables["ordered"].file,
            remedy="Add it. If none is missing, give each supplier's stock in the table `stock`.",
        )
        notes.raise_errors()


def _warn_of_gaps(account: Account, balance: Balance, notes: Notes) -> None:
    """Warn of doses that are unaccounted for, expired, or in stock without a count."""
    scenario, doses = account.present.scenario, "doses" + account.of_product
    if lost := _in_words(scenario, balance.unaccounted):
        cause = f"{doses} unaccounted for, as neither given, in stock nor on the way ({lost})"
        remedy = "The plan does without them. Check the vaccinations and the stock."
        notes.warn(cause, remedy=remedy)
    if surplus := _in_words(scenario, -balance.unaccounted):
        cause = f"more {doses} were given or counted than were ordered ({surplus})"
        notes.warn(cause, remedy="Check the supply, the orders, the vaccinations and the stock.")
    if expired := _in_words(scenario, balance.expired, elsewhere="at the suppliers"):
        dated_in = scenario.tables.get("stock") or scenario.tables["supply"]
        notes.warn(f"expired {doses} count as wasted ({expired})", dated_in.file)
    outlets = account.counts["outlet"]
    counted = scenario.network.outlet_region[outlets[outlets != NOWHERE]]
    uncounted = balance.in_stock * ~np.isin(np.arange(len(balance.in_stock)), counted)
    if where := _in_words(scenario, uncounted):
        cause = f"{doses} ordered and not on record as given are taken to be in stock ({where})"
        notes.warn(cause, remedy="Count them in the table `stock`.")


def _in_words(scenario: Scenario, doses: Array, elsewhere: str = "in no known region") -> str:
    """Doses as in a `Balance`, the most first, such as "500 in North, 20 in South"."""
    places = [*(f"in {region}" for region in scenario.regions), elsewhere]
    most_first = np.argsort(-doses, kind="stable")
    return listing((f"{doses[at]:,.0f} {places[at]}" for at in most_first if doses[at] >= 1), 5)
