"""Three small epidemics in place of the benchmark's ten, each in a published file's shape."""

import datetime
import hashlib

import numpy as np
import pandas as pd

from foredose.scenarios.sources.epidemics import folders

NAMES = "east", "west", "us"
STARTS = [datetime.date(2020, 9, 6), datetime.date(2020, 10, 4)]


def write(folder, monkeypatch):
    """Write the public files into `folder`, and make them the benchmark's. Returns `folder`."""
    days = pd.date_range("2020-05-02", "2021-01-30", freq="7D")
    wave = 200 * np.exp(np.sin(np.arange(len(days)) / 5))
    wide = pd.DataFrame({"date": days.date, "A": wave.round(), "B": wave[::-1].round()})
    totals = wide.set_index("date").cumsum().rename_axis("end_date").reset_index()
    texts = {
        "people.csv": "region,population\nA,100000\nB,300000\n",
        "east cases.csv": wide.to_csv(index=False),
        "west.csv": wide.assign(A=wide["A"] * 3).to_csv(index=False),
        "cdc_cases.csv": totals.melt("end_date", None, "state", "tot_cases").to_csv(index=False),
    }
    folder.mkdir()
    pins = {}
    for name, text in texts.items():
        (folder / name).write_bytes(text.encode())
        sha256 = hashlib.sha256(text.encode()).hexdigest()
        pins[f"x/{name}"] = {"repository": "a/b", "commit": "c", "path": name, "sha256": sha256}
    columns = {"date": "end_date", "region": "state", "cumulative_cases": "tot_cases"}
    cases = [
        {"file": "x/east cases.csv", "across": "region"},
        {"file": "x/west.csv", "across": "region"},
        {"file": folders.US_CASES, "columns": columns},
    ]
    mappings = {
        name: {
            "name": name.title(),
            "starts": STARTS,
            "notes": [f"Data: the {name}"],
            "tables": {"regions": {"file": "x/people.csv"}, "cases": table},
        }
        for name, table in zip(NAMES, cases, strict=True)
    }
    monkeypatch.setattr(folders, "_read", {"pins.toml": pins, "mappings.toml": mappings}.get)
    monkeypatch.setattr(folders, "SUPPLY", np.array([4, 6, 8]))
    monkeypatch.setattr(folders, "USUAL_FOLLOW_UP", 2)
    return folder
