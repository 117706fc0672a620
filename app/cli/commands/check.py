"""`foredose check`: read a scenario without running it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from foredose.cli import options as opt

if TYPE_CHECKING:
    from foredose.scenarios.notes import Note


def check(source: opt.Source = "demo", overrides: opt.Overrides = None) -> None:
    """List every problem and repair in a scenario, and say what was understood."""
    from foredose.pages.understood import understood
    from foredose.scenarios.notes import InputError
    from foredose.sim.truth import Truth

    notes: Sequence[Note] = ()
    try:
        scenario = opt.open_scenario(source, overrides)
        notes = scenario.notes
        Truth.of(scenario)
    except InputError as error:
        if _is_only_unfinished(error.notes):
            _check_for_plan(source, overrides, error)
            return
        print_notes([*notes, *error.notes])
        if advice := _advice(source, overrides, notes or error.notes):
            raise InputError(f"{error}\n\n{advice}", error.notes) from None
        raise
    print(*understood(scenario), "", sep="\n")
    print_notes(notes)
    if advice := _advice(source, overrides, notes):
        print(f"\n{advice}\n")
    warned = any(note.warning for note in notes)
    print(f"The scenario is ready to run{', but read the warnings first' * warned}.")


def _is_only_unfinished(notes: Sequence["Note"]) -> bool:
    """Whether the one error is that the cases end early, with no sign that they were misread."""
    from foredose.scenarios.building.counts import UNFINISHED

    errors = [note for note in notes if note.kind == "error"]
    return len(errors) == 1 and errors[0].remedy.endswith(UNFINISHED) and not errors[0].fix


def _check_for_plan(source: str, overrides: list[str] | None, refusal: Exception) -> None:
    """Check a campaign that is under way as `plan` would. `refusal` is why it cannot be run."""
    from foredose.pages.understood import understood
    from foredose.scenarios.notes import InputError
    from foredose.scenarios.present import load_present
    from foredose.scenarios.reading.config import parse_overrides
    from foredose.sim.review.books import real_review

    try:
        present = load_present(source, parse_overrides(overrides or []))
        scenario, review = present.scenario, real_review(present)
    except InputError as error:
        raise InputError(f"{refusal}\n\nNor can it be planned yet:\n{error}", error.notes) from None
    print(*understood(scenario), "", sep="\n")
    print_notes([*scenario.notes, *review.notes])
    print(*review.assumptions, "", sep="\n")
    print(f"The scenario can be planned as of {scenario.review}, but not run:\n{refusal}")


def print_notes(notes: Sequence["Note"]) -> None:
    """Print all but the errors, with the warnings last, where they stay in view."""
    for note in sorted(notes, key=lambda note: note.warning):
        if note.kind != "error":
            print(f"{note.label}: {note}")


def _advice(source: str, overrides: list[str] | None, notes: Sequence["Note"]) -> str:
    """The settings that the notes' fixes add up to, and what they lead to; or nothing."""
    from foredose.pages.understood import in_brief
    from foredose.scenarios.loader import settings_file
    from foredose.scenarios.reading.book import is_workbook
    from foredose.scenarios.reading.config import parse_overrides
    from foredose.scenarios.suggestions import suggest

    if not any(note.fix for note in notes) or not (file := settings_file(source)):
        return ""
    if not (found := suggest(file, parse_overrides(overrides or []), notes)):
        return ""
    if found.scenario:
        outcome = (
            f"With that, it loads: {in_brief(found.scenario)}. Check that this is what you mean."
        )
    else:
        outcome = f"With that, the next problem is: {found.errors[0]}" if found.errors else ""
    if found.losses:
        outcome += "\nIt does not use all the data:"
        outcome += "".join(f"\n  {loss.file}: {loss.cause}." for loss in found.losses)
    if is_workbook(file):
        rows = "\n".join(map("\t".join, found.rows))
        return (
            f"A guess at what {file.name} needs. Paste these rows into the sheet `settings`, in "
            f"place of any with the same names:\n\n{rows}\n\n{outcome}"
        )
    return (
        f"A guess at what {file.name} needs. Paste it in place of any section of the same name:\n\n"
        f"{found.toml}\n\n{outcome}"
    )
