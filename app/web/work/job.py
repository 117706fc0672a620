"""The process of one long job: `python -m foredose.web.work.job FOLDER`."""

import json
import os
import shutil
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import foredose
from foredose.experiments.shared.progress import Progress
from foredose.results.output import publishing
from foredose.web.work.processes import end_family, in_words
from foredose.web.work.task import CONDITIONS, FAILURE, INPUTS, PROGRESS, Task, write_whole
from foredose.web.workspace import SETTINGS, UNFINISHED


def main() -> None:
    """Do the job in the folder that the command line names."""
    threading.Thread(target=_end_with_the_app, daemon=True).start()
    if sys.platform != "win32":
        os.nice(5)  # pages and sliders go first
    do(Path(sys.argv[1]))


def do(folder: Path) -> None:
    """Do the task that waits in `folder`, and leave there its result or why there is none."""
    state = folder / UNFINISHED

    def progress(what: str, done: int, total: int) -> None:
        with suppress(PermissionError):  # on Windows, while a page reads the last one
            write_whole(state / PROGRESS, json.dumps([what, done, total]))

    try:
        task = Task.read(state)
        if task.kind == "data":
            _fetch(task, folder, progress)
        else:
            task = _experiment(task, folder, progress)
            (state / INPUTS).rename(folder / INPUTS)
        task.write(folder)
        shutil.rmtree(state, ignore_errors=True)
    except Exception as error:
        write_whole(state / FAILURE, in_words(error))


def _experiment(task: Task, folder: Path, progress: Progress) -> Task:
    """Run and save an experiment. Returns the task, with a plan's findings."""
    inputs = folder / UNFINISHED / INPUTS
    options = {name: value for name, value in task.options.items() if value is not None}
    options["progress"] = progress
    if task.kind == "plan":
        plan = foredose.plan(inputs, jobs=-1, **options)
        progress("writing the report", 0, 0)
        plan.save(folder)
        return replace(task, findings=plan.findings)
    progress("reading the scenario", 0, 0)
    scenario = foredose.load(inputs, task.settings)
    if task.kind == "stress":
        conditions = inputs / CONDITIONS if options.pop("conditions", False) else None
        foredose.stress(scenario, conditions, jobs=-1, out=folder, **options)
        return task
    save: Callable[[Path], Path]
    if task.kind == "evaluate":
        save = foredose.evaluate([scenario], jobs=-1, **options).save
    else:
        scenario = scenario.region_level() if options.pop("region_level", False) else scenario
        save = foredose.compare(scenario, **options).save
    progress("writing the report", 0, 0)
    save(folder)
    return task


def _fetch(task: Task, folder: Path, progress: Progress) -> None:
    """Build a case study, as `foredose data` does."""
    from foredose.scenarios.sources.canada import canada_files
    from foredose.scenarios.sources.italy import italy_files
    from foredose.scenarios.sources.us.importer import import_us
    from foredose.scenarios.sources.us.sources import Sources

    given = Path(task.options["from"]) if task.options.get("from") else None
    progress("fetching the public files", 0, 0)
    with publishing(folder, SETTINGS, force=False) as staging:
        if task.scenario == "us":
            import_us(Sources(given, progress)).write(staging)
        else:
            files = italy_files if task.scenario == "italy" else canada_files
            for name, content in files(given, progress).items():
                (staging / name).write_bytes(content)
        foredose.load(staging)


def _end_with_the_app() -> None:
    """The app writes nothing to this process, so a read returns only once the app is gone."""
    os.read(sys.stdin.fileno(), 1)
    end_family(os.getpid())


if __name__ == "__main__":
    main()
