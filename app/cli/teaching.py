"""The commands for a classroom."""

from foredose.cli import options as opt
from foredose.cli.console import progress_bar, show_table

RULES = """\
Each period, type a share for each region, in the order shown: 70 30 sends 70% to the first.
What a region cannot use goes to the others. Enter alone shares by population; q quits.
"""


def lesson(out: opt.Out = None, force: opt.Force = False) -> None:
    """Write an offline page with sliders that shows when planning ahead pays."""
    from foredose.results.output import FORMAT, save_folder
    from foredose.teaching.lesson import lesson_page

    folder = opt.destination(out, "lesson", "lesson.json", force)
    with progress_bar() as progress:
        page = lesson_page(progress)
    save_folder(folder, "lesson.json", {"format": FORMAT}, {"lesson.html": page}, force)
    print(f"Lesson: {folder / 'lesson.html'}")


def play(
    source: opt.Source = "two-waves",
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """Allocate doses yourself, period by period, and be ranked against the policies."""
    from foredose.experiments.simulation import Simulation
    from foredose.scenarios.notes import InputError
    from foredose.teaching import game

    scenario = opt.open_scenario(source, overrides)
    folder = opt.destination(out, f"{scenario.name} play", "run.json", force)
    simulation, delay = (
        Simulation(scenario, seed=seed),
        scenario.settings.disease.immunity_delay_periods,
    )
    print(
        f"{scenario.name}\n\n{RULES}A dose first lowers infections {delay + 1} periods after it "
        "is given."
    )
    while not simulation.done:
        seen = simulation.observe()
        print(
            f"\nPeriod {seen.period + 1} of {seen.rules.periods}, {seen.date}: {seen.supply:,.0f} "
            "doses\n"
        )
        show_table(game.briefing(seen))
        while not simulation.done and simulation.observe() is seen:
            try:
                answer = input("Shares: ")
            except EOFError:
                raise InputError("The input ended before the last period.") from None
            if answer.strip().lower() in ("q", "quit"):
                return
            try:
                simulation.step(game.orders_for(answer, simulation))
            except InputError as error:
                print(error)
    with progress_bar() as progress:
        progress("the other policies are playing", 0, 0)
        result = simulation.result("you", game.RIVALS)
        result.save(folder, force)
    table, sentence = game.ranking(result, "you")
    print()
    show_table(table)
    print(f"{sentence}\n\nReport: {folder / 'report.html'}")
