"""The docs' examples run, the layout holds, and the code says what it is for.

In the docs, `python` and `console` blocks are run. `sh` blocks are slow or need data, so their
commands are only parsed.
"""

import ast
import graphlib
import inspect
import re
import runpy
import shlex
import tomllib
from functools import cache

import pytest
import typer

import foredose
from foredose.cli import app
from foredose.experiments.shared.study import Study
from foredose.experiments.stress.design import Design
from foredose.scenarios.reading.config import flatten
from foredose.scenarios.reading.schema import TABLES
from foredose.scenarios.table_source import TableSource
from helpers import ROOT, cli

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LAYERS = ["app", "policy", "optimizer", "sim", "scenarios"]
APP_LAYERS = [
    "__main__",
    "cli",
    "web",
    "__init__",
    "teaching",
    "gym",
    "experiments",
    "charts",
    "pages",
    "results",
    "_version",
]


def blocks(*languages):
    return [
        pytest.param(code, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, (language, code) in enumerate(
            re.findall(r"```(\w+)\n(.*?)```", page.read_text(), re.S)
        )
        if language in languages
    ]


def commands(code):
    lines = (shlex.split(line, comments=True) for line in code.splitlines())
    return [words[1:] for words in lines if words[:1] == ["foredose"]]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_blocks(code, capsys):
    exec(code, {"__name__": "example"})
    assert "pro-rata" in capsys.readouterr().out


@pytest.mark.parametrize("code", blocks("console"))
def test_console_blocks(code):
    printed = [cli(*words) for words in commands(code)]
    assert "Report: " in printed[-1]


@pytest.mark.parametrize(
    "words", [w for block in blocks("sh") for w in commands(block.values[0])], ids=" ".join
)
def test_other_commands_parse(words):
    command = typer.main.get_command(app)
    while hasattr(command, "commands"):
        command, words = command.commands[words[0]], words[1:]
    assert command.make_context("foredose", words).params


@pytest.mark.parametrize(
    "text",
    [
        *blocks("toml"),
        *(pytest.param(p.read_text(), id=p.name) for p in sorted(ROOT.glob("examples/*.toml"))),
    ],
)
def test_toml(text):
    parsed = tomllib.loads(text)
    if "tables" in parsed:
        for name, section in parsed["tables"].items():
            assert name in TABLES
            assert TableSource(**section) != TableSource()
    else:
        design = Design.read(parsed)
        demo = foredose.load("second-doses" if "second_doses" in text else "demo")
        settings = {
            demo.with_settings(design.settings(case)).settings.model_dump_json()
            for case in design.cases().values()
        }
        assert len(settings) == len(design.cases())


@pytest.mark.parametrize("name", ["my_policy.py", "my_forecaster.py"])
def test_examples(name, capsys):
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    assert re.search("Growth|Drift", capsys.readouterr().out)


def test_every_setting_and_public_name_is_documented():
    manual = " ".join(page.read_text() for page in PAGES)
    settings = flatten(foredose.load("demo").settings.model_dump())
    names = {
        *(name.split(".")[-1] for name in settings),
        *TableSource.model_fields,
        *foredose.__all__,
    }
    assert {name for name in names if not re.search(rf"\b{name}\b", manual)} == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


@cache
def sources():
    """Each module's syntax tree, by its path, such as ("app", "cli", "__init__")."""
    return {
        file.relative_to(ROOT).with_suffix("").parts: ast.parse(file.read_text(encoding="utf-8"))
        for layer in LAYERS
        for file in sorted((ROOT / layer).rglob("*.py"))
    }


def module_of(name):
    """The path of the module that is, or that defines, a dotted name under `foredose`."""
    parts = tuple(name.split(".")[1:])
    parts = parts if parts and parts[0] in LAYERS else ("app", *parts)
    options = parts, (*parts, "__init__"), parts[:-1], (*parts[:-1], "__init__")
    return next(option for option in options if option in sources())


def imported_names(tree):
    """Also those imported inside a function, or only for type checking."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@cache
def imports():
    """Every pair of a module and one of ours that it imports."""
    return {
        (module, module_of(name))
        for module, tree in sources().items()
        for name in imported_names(tree)
        if name.split(".")[0] == "foredose"
    }


def imports_within(folder):
    """The pairs of a folder's entries, be they files or folders, of which one imports the other."""
    depth = len(folder)
    return {
        (user[depth], used[depth])
        for user, used in imports()
        if user[:depth] == used[:depth] == folder and user[depth] != used[depth]
    }


@pytest.mark.parametrize(("folder", "order"), [((), LAYERS), (("app",), APP_LAYERS)])
def test_imports_point_only_down(folder, order):
    pairs = imports_within(folder)
    assert len(pairs) >= len(order)
    assert {(user, used) for user, used in pairs if order.index(user) > order.index(used)} == set()


@pytest.mark.parametrize("folder", sorted({module[:-1] for module in sources()}), ids="/".join)
def test_no_circle_among_a_folders_entries(folder):
    """A circle of modules shows here too, in the deepest folder that holds all of them."""
    sorter = graphlib.TopologicalSorter()
    for user, used in imports_within(folder):
        sorter.add(user, used)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_of_each_other_experiments_use_only_the_run():
    folder = ("app", "experiments")
    foreign = {
        used[2:]
        for user, used in imports()
        if user[:2] == used[:2] == folder and used[2] not in (user[2], "shared")
    }
    assert foreign == {("compare", "run")}


def test_only_the_simulation_uses_simpy():
    users = {
        module[0]
        for module, tree in sources().items()
        if any(name.split(".")[0] == "simpy" for name in imported_names(tree))
    }
    assert users == {"sim"}


def undocumented(node, name):
    """The names of those without a docstring: the node, and the public definitions within it."""
    if not ast.get_docstring(node):
        yield name
    if not isinstance(node, ast.FunctionDef):
        for child in node.body:
            if isinstance(child, ast.FunctionDef | ast.ClassDef) and not child.name.startswith("_"):
                yield from undocumented(child, f"{name}.{child.name}")


@pytest.mark.parametrize("layer", LAYERS)
def test_public_modules_classes_and_functions_have_docstrings(layer):
    missing = [
        name
        for module, tree in sources().items()
        if module[0] == layer
        for name in undocumented(tree, "/".join(module))
    ]
    assert missing == []


def test_the_public_api_describes_each_parameter():
    public = [getattr(foredose, name) for name in foredose.__all__ if name != "charts"]
    public += [getattr(foredose.charts, name) for name in foredose.charts.__all__]
    public = [one for one in [*public, Study] if one.__module__.split(".")[1] not in LAYERS]
    methods = [
        method
        for cls in filter(inspect.isclass, public)
        for name, method in inspect.getmembers(cls, inspect.isfunction)
        if not name.startswith("_")
    ]
    missing = [
        f"{one.__qualname__}({name})"
        for one in [*public, *methods]
        for name in inspect.signature(one).parameters
        if name != "self" and name[0] != "_" and not re.search(rf"^ +{name}: ", one.__doc__, re.M)
    ]
    assert foredose.Run.save in methods
    assert missing == []
