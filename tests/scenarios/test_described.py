"""The one description of the settings."""

import datetime

from foredose.scenarios.described import described
from foredose.scenarios.reading.config import flatten
from foredose.scenarios.settings import Settings


def test_every_setting_is_described_with_its_default():
    needed = {"name": "x", "start": datetime.date(2030, 1, 6), "periods": 1}
    settings = Settings(format=1, products={"Alder": {}}, **needed)
    found = described(products=["Alder"])
    defaults = {one.name: one.default for one in found}
    assert defaults | needed | {"format": 1} == flatten(settings.model_dump())
    assert {one.name for one in found if one.required} == set(needed)
    assert [one.name for one in found if not (one.label and one.help.endswith("."))] == []


def test_kinds_units_and_bounds_come_from_the_model():
    found = {
        one.name: (one.section, one.kind, one.unit, one.least, one.most, one.optional, one.choices)
        for one in described(products=["A"])
    }
    assert found["budget"] == ("", "number", "money", 0, None, True, ())
    assert found["logistics.lead_days.region"] == (
        "logistics",
        "number",
        "days",
        0,
        3650,
        False,
        (),
    )
    assert found["logistics.pack_size"] == ("logistics", "whole", "doses", 1, 10**9, True, ())
    assert found["planning.tail"] == ("planning", "number", "share", 0, 1, False, ())
    assert found["products.A.doses_per_course"][:2] == ("products.A", "choice")
    assert found["planning.second_doses"][-1] == ("hold", "release", "stretch")
    kinds = [found[name][1] for name in ("start", "name", "synthetic", "planning.priority")]
    assert kinds == ["date", "text", "yes/no", "list"]
