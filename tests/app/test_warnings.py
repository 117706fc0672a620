"""A repair that changes a region's total is the first thing that a reader sees."""

from pathlib import Path

import pytest

from helpers import cli, dated, write_tiny

RUN = ["run", "--policy", "pro-rata"]
SWEEP = ["sweep", "--vary", "what_if.supply=0,1", "--policy", "pro-rata"]


@pytest.mark.parametrize(("command", "count"), [(RUN, ""), (SWEEP, ""), (SWEEP, 100)])
def test_a_large_repair_leads_the_report_and_the_terminal(command, count):
    cases = dated("date,region,cases", {"<A>": [100, 100, 100, count, 100]}, -2)
    write_tiny("s", regions="region,population\n<A>,10000\n", cases=cases)
    printed = cli(command[0], "s", *command[1:], "--out", "out")
    top = Path("out/report.html").read_text().partition('<div class="lead">')[0]
    change = "That adds 100 cases, and changes its total in the campaign from 200 to 300"
    for text in printed, top:
        assert ("Warning" in text) == (change in text) == (count == "")
    assert "<A>" not in top
