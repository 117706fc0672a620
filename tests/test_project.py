"""The docs' examples run, and the layout holds.

In the docs, `python` and `console` blocks are run. `sh` blocks are slow or need data, so their
commands are only parsed.
"""

import re
import runpy
import shlex
import tomllib

import pytest
import typer

import foredose
from foredose.cli import app
from foredose.experiments.stress.design import Design
from foredose.scenarios.reading.config import flatten
from foredose.scenarios.settings import TableSource
from helpers import ROOT, cli

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
LAYERS = ["policy", "optimizer", "sim", "scenarios"]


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
        assert TableSource(**parsed["tables"]["cases"]).file
    else:
        design, demo = Design.read(parsed), foredose.load("demo")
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


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_only_down(layer):
    code = " ".join(file.read_text() for file in (ROOT / layer).rglob("*.py"))
    imported = set(re.findall(r"from foredose\.?(\w*)", code))
    assert imported <= set(LAYERS[LAYERS.index(layer) :])
    assert ("import simpy" in code) == (layer == "sim")
