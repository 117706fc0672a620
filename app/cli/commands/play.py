"""`foredose play`: the allocation game."""

from typing import TYPE_CHECKING

from foredose.cli import options as opt
from foredose.cli.console import progress_bar, show_table
from foredose.cli.summaries import show_warnings

if TYPE_CHECKING:
    from foredose.experiments.simulation import Simulation

RULES = """\
Each period, type a share for each region, in the order shown: 70 30 sends 70% to the first.
What a region cannot use goes to the others. Enter alone shares by population; q quits.
"""


def play(
    source: opt.Source = "two-waves",
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """Allocate doses yourself, period by period, and be ranked against the policies."""
    from foredose.pages.words import in_order, noun
    from foredose.teaching import game

    scenario = opt.open_scenario(source, overrides)
    folder = opt.destination(out, f"{scenario.name} play", "run.json", force)
    simulation = game.Game(scenario, seed=seed)
    delay = scenario.settings.disease.immunity_delay_periods + 1
    print(f"{scenario.name}\n\n{RULES}", end="")
    print(f"A dose first lowers infections {delay} periods after it is given.")
    planning = scenario.settings.planning
    print(f"The fewest {noun(planning.objective)} win.")
    if len(scenario.network.groups) > 1:
        print(f"Within a region, your doses go to the groups so: {in_order(planning.priority)}.")
    if scenario.settings.products:
        print(
            "You share out the first doses. Any second doses are taken off the supply before, by "
            f"the rule '{planning.second_doses}'."
        )
    while not simulation.done:
        if not _play_period(simulation):
            return
    with progress_bar() as progress:
        progress("the other policies are playing", 0, 0)
        result = simulation.against_rivals("you")
        result.save(folder, force)
    table, sentence = game.ranking(result, "you")
    print()
    show_warnings(result.info)
    show_table(table)
    print(f"{sentence}\n\nReport: {folder / 'report.html'}")


def _play_period(simulation: "Simulation") -> bool:
    """Ask until an answer can be played, and play it. Returns False if the player quits."""
    from foredose.scenarios.notes import InputError
    from foredose.teaching import game

    seen = simulation.observe()
    when = f"Period {seen.period + 1} of {seen.rules.periods}, {seen.date}"
    if seen.period >= seen.rules.periods:
        when = f"After the campaign, with doses left over, {seen.date}"
    print(f"\n{when}: {seen.supply:,.0f} {'first ' * bool(seen.products)}doses\n")
    show_table(game.briefing(seen))
    while True:
        try:
            answer = input("Shares: ")
        except EOFError:
            raise InputError("The input ended before the last period.") from None
        if answer.strip().lower() in ("q", "quit"):
            return False
        try:
            simulation.step(game.orders_for(answer, simulation))
        except InputError as error:
            print(error)
        else:
            return True
