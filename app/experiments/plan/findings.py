"""What a plan comes to, in a few sentences for whoever must approve it."""

from collections.abc import Mapping

import pandas as pd

from foredose.experiments.plan import product_words
from foredose.experiments.plan.info import Difference, PlanInfo
from foredose.experiments.shared.track_record import TrackRecord, on_coverage
from foredose.experiments.shared.windows import MIN_HISTORY
from foredose.pages.words import TIE, count, joined, noun, percent, plural, rounded
from foredose.scenarios.notes import listing


def findings(tables: Mapping[str, pd.DataFrame], info: PlanInfo) -> list[str]:
    """The order, its gain and the policy's record, which comes first unless it beats pro-rata."""
    orders = tables["orders"]
    sentences = [_order(tables, info), _left_out(orders), _gain(info), _groups_part(info)]
    sentences += [_cost_of_fixing(info), *product_words.findings(info, tables["options"])]
    record = info["record"]
    lost = record is not None and not record["gain"] > TIE
    sentences.insert(0 if lost else len(sentences), _record(info))
    return [*filter(None, sentences), *info["conflicts"]]


def _order(tables: Mapping[str, pd.DataFrame], info: PlanInfo) -> str:
    orders, moved = tables["orders"], tables["options"]["moved"][0]
    total = int(orders["doses"].sum())
    sentence = f"Order {plural(total, 'dose')} on {info['as_of']}."
    if seconds := orders["second_doses"].sum() if info["courses"] else 0:
        kinds = f"{count(total - seconds)} first doses and {count(seconds)} second"
        sentence = f"{sentence[:-1]}: {kinds}."
    if not total:
        sentence = f"Order no doses on {info['as_of']}."
        if info["unordered"] < 1:
            none_left = "All the supply so far has been ordered"
            later = f"more is released on {info['next_release']}" if info["next_release"] else ""
            sentence += (
                f" {none_left if info['balance']['released'] else 'No supply has been released'}, "
                f"and {later or 'no more is announced'}."
            )
    elif moved > 0.001:
        which = "the first doses" if seconds else "those"
        sentence += f" Of {which}, {percent(moved, 0)} go elsewhere than under pro-rata."
    elif abs(orders["doses"] - orders["pro_rata_doses"]).sum() < 0.003 * total:
        sentence += " Each region gets its pro-rata doses."
    if info["unordered"] >= 1:
        sentence += f" Leave {count(info['unordered'])} at the suppliers."
    if opened := info["opened"]:
        where = joined(opened) if len(opened) <= 5 else f"{len(opened)} regions, marked below"
        sentence += f" Open a mass center in {where}."
    return sentence


def _left_out(orders: pd.DataFrame) -> str:
    """The regions that get nothing now, though pro-rata would serve them."""
    regions = list(orders["region"][(orders["doses"] == 0) & (orders["pro_rata_doses"] > 0)])
    if not regions or not orders["doses"].any():
        return ""
    return f"This order has no doses for {plural(len(regions), 'region')}: {listing(regions, 5)}."


def _gain(info: PlanInfo) -> str:
    gain, what = info["gain"], noun(info["objective"])
    if not info["in_time"]:
        return (
            "No dose ordered now can protect anyone before the scenario ends, so there is nothing "
            "to gain by targeting. Raise `follow_up_periods` to plan for the time after it."
        )
    if info["policy"] == "pro-rata" and not info["fixed"]:
        return ""
    subject = f"Following {info['policy']} from this order on"
    if max(abs(gain["share_low"]), abs(gain["share_high"])) < TIE:
        return f"{subject} is expected to bring as many {what} as pro-rata."
    return (
        f"{subject} is expected to bring {_difference(gain, what)} than pro-rata by "
        f"{info['until']}{_interval(gain, info)}."
    )


def _groups_part(info: PlanInfo) -> str:
    """How much of the gain needs the doses to reach the groups that the plan names."""
    part, gain = info["gain_from_groups"], info["gain"]
    if gain["share"] < TIE or part < 0.05 * gain["amount"]:
        return ""
    balance = info["balance"]
    earlier = balance["in_stock"] + balance["on_the_way"]
    return (
        f"{percent(min(part / gain['amount'], 1), 0)} of that gain comes from which groups get the "
        "doses"
        + f", the {count(earlier)} in stock or on the way included" * (earlier >= 1)
        + ". groups.csv says who is to get them."
    )


def _cost_of_fixing(info: PlanInfo) -> str:
    if (cost := info["cost_of_fixing"]) is None:
        return ""
    what, names = noun(info["objective"]), listing(info["fixed"], 5)
    if max(abs(cost["amount_low"]), abs(cost["amount_high"])) < 0.5:
        return f"Fixing the order for {names} is expected to make no difference to {what}."
    verb, sign = ("cost", 1) if cost["amount"] > 0 else ("avert", -1)
    low, high = sorted(sign * end for end in _ends(cost))
    interval = f" ({rounded(low)} to {rounded(high)} in 9 of 10 forecast futures)"
    return (
        f"Fixing the order for {names} is expected to {verb} {rounded(sign * cost['amount'])} "
        f"{what}{interval * (info['futures'] > 1)}."
    )


def _ends(difference: Difference) -> tuple[float, float]:
    return difference["amount_low"], difference["amount_high"]


def _difference(gain: Difference, what: str) -> str:
    side = "fewer" if gain["amount"] >= 0 else "more"
    return f"{rounded(abs(gain['amount']))} ({percent(abs(gain['share']))}) {side} {what}"


def _interval(gain: Difference, info: PlanInfo) -> str:
    if info["futures"] == 1:
        return ". The forecaster gives one future, so there is no interval"
    low, high = (f"{rounded(abs(end))} {'fewer' if end >= 0 else 'more'}" for end in _ends(gain))
    return f" (90% interval: {low} to {high})"


def _record(info: PlanInfo) -> str:
    record, policy, what = info["record"], info["policy"], noun(info["objective"])
    if policy == "pro-rata":
        return ""
    if record is None:
        return (
            f"{policy} is untested on your data: that takes {MIN_HISTORY} periods of cases and "
            f"then a whole campaign of {info['settings']['periods']}, all before the review."
        )
    untargeted = "order of priority" + " or rule for second doses" * bool(info["courses"])
    return " ".join([_replays(record, policy, what, untargeted), *on_coverage(record, policy)])


def _replays(record: TrackRecord, policy: str, what: str, untargeted: str) -> str:
    """How the policy did in the replays that count, and against pro-rata with a better setting."""
    if not record["windows"]:
        why = "every replay failed" if not record["uncovered"] else "no replay counts"
        return f"{policy} has no record of beating pro-rata on your past: {why}."
    gain, replays = record["gain"], plural(record["windows"], "replay")
    size = f"{percent(abs(gain), 1 if abs(gain) >= 1e-3 else 2)} {'fewer' if gain > 0 else 'more'}"
    size = "as many" if abs(gain) <= TIE else size
    figures = f"{size} {what} on average. It won {record['won']} of {replays}"
    if gain <= TIE:
        return (
            f"On your own past, {policy} did not beat pro-rata: {figures}. So the evidence "
            "supports pro-rata's order, shown beside this one. --policy pro-rata writes it out."
        )
    doubt = "" if record["gain_low"] > 0 else " So few replays cannot rule out chance."
    if gain - (beyond := record["gain_vs_best_order"]) > TIE:
        doubt += (
            f" Pro-rata also gains by a better {untargeted}, which needs no targeting. Against "
            f"that, {policy} had {percent(abs(beyond))} {'fewer' if beyond > 0 else 'more'} {what}."
        )
    return f"On your own past, {policy} beat pro-rata: {figures}.{doubt}"
