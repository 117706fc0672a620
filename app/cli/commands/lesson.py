"""`foredose lesson`: write the lesson page."""

from foredose.cli import options as opt
from foredose.cli.console import progress_bar


def lesson(out: opt.Out = None, force: opt.Force = False) -> None:
    """Write an offline page with sliders that shows when planning ahead pays."""
    from foredose.results.formats import FORMAT
    from foredose.results.output import save_folder
    from foredose.teaching.lesson import lesson_page

    folder = opt.destination(out, "lesson", "lesson.json", force)
    with progress_bar() as progress:
        page = lesson_page(progress)
    save_folder(folder, "lesson.json", {"format": FORMAT}, {"lesson.html": page}, force)
    print(f"Lesson: {folder / 'lesson.html'}")
