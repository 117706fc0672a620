"""`foredose check`: read a scenario without running it."""

from foredose.cli import options as opt


def check(source: opt.Source = "demo", overrides: opt.Overrides = None) -> None:
    """List every problem and repair in a scenario, and say what was understood."""
    from foredose.pages.understood import understood
    from foredose.scenarios.notes import InputError
    from foredose.sim.truth import Truth

    try:
        scenario = opt.open_scenario(source, overrides)
        Truth.of(scenario)
    except InputError as error:
        for note in error.notes:
            if note.kind != "error":
                print(f"{note.kind.title()}: {note}")
        raise
    print(*understood(scenario), "", sep="\n")
    for note in scenario.notes:
        print(f"{note.kind.title()}: {note}")
    print("The scenario is ready to run.")
