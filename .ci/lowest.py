"""Prints every dependency in pyproject.toml, extras too, pinned to its lower bound."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [names for extra, names in project["optional-dependencies"].items() if extra != "dev"]
for requirements in project["dependencies"], *extras:
    for requirement in requirements:
        bound = re.fullmatch(r"([\w.\[\]-]+)>=([\w.]+)(,[^;]*)?", requirement)
        if not bound:
            raise SystemExit(f"pyproject.toml: write '{requirement}' as name>=version.")
        print(f"{bound[1]}=={bound[2]}")
