"""Made-up files in the formats of the public US ones, with their quirks. No number here is real."""

import re

import numpy as np
import pandas as pd

STATES = {"MA": "Massachusetts", "NY": "New York", "TX": "Texas"}
COUNTIES = {
    "01001": "MA",
    "01003": "MA",
    "36001": "NY",
    "36003": "NY",
    "48001": "TX",
    "48003": "TX",
}
WEEKS = pd.date_range("2020-12-14", periods=26, freq="7D")


def write(folder):
    folder.mkdir(parents=True)

    def save(name, rows, header, **options):
        pd.DataFrame(rows, columns=header.split(",")).to_csv(folder / name, index=False, **options)

    ends = pd.date_range("2020-06-03", "2021-12-01", freq="7D")
    rows = []
    for phase, state in enumerate([*STATES, "NYC", "GU"]):
        total = np.cumsum(500 + 400 * np.sin(np.arange(len(ends)) / 5 + phase)).round()
        rows += [
            (state, f"{end:%m/%d/%Y}", cases, cases // 100)
            for end, cases in zip(ends, total, strict=True)
        ]
    save("cdc_cases.csv", rows, "state,end_date,tot_cases,tot_deaths")

    days = pd.date_range("2020-12-13", "2021-08-01")
    rows = [
        (f"{d:%m/%d/%Y}", s, 1000 * n * (n != 5))
        for s in [*STATES, "US"]
        for n, d in enumerate(days[:40])
    ]
    save("cdc_vaccinations.csv", rows[::-1], "Date,Location,Administered")
    names = ["Massachusetts", "New York State", "Texas", "Bureau of Prisons"]
    rows = [
        (d, s, None if n == 55 else 1000 * n) for s in names for n, d in enumerate(days) if n >= 30
    ]
    save("owid_vaccinations.csv", rows, "date,location,people_vaccinated")

    places = [*STATES.values(), "New York City", "Guam"]
    for maker, header in [
        ("pfizer", "Jurisdiction,Week of Allocations,1st Dose Allocations"),
        ("moderna", "Jurisdiction,Week.of.Allocations,X1st.Dose.Allocations"),
        ("janssen", "Jurisdiction,Week of Allocations,1st Dose Allocations"),
    ]:
        save(
            f"allocations_{maker}.csv",
            [(p, f"{w:%m/%d/%Y}", "2,000", 1000, "Region 1") for p in places for w in WEEKS],
            f"{header},2nd Dose Allocations,HHS Region",
        )

    rows = [
        (
            f,
            s,
            STATES[s],
            f"County {f}",
            300_000,
            60_000,
            10_000 * (n + 1),
            -999 if n == 1 else n / 6,
        )
        for n, (f, s) in enumerate(COUNTIES.items())
    ]
    header = "FIPS,ST_ABBR,STATE,COUNTY,E_TOTPOP,E_AGE17,E_UNINSUR,RPL_THEMES"
    save("svi_2020_county.csv", rows, header, encoding="utf-8-sig")
    save(
        "hesitancy_county.csv",
        [(int(f), 0.2) for f in list(COUNTIES)[1:]],
        "FIPS Code,Estimated hesitant or unsure",
    )
    save("pharmacies.csv", ["01001"] * 3 + ["01003", "36001", "36003", "48001"], "county_fips")
    for day, total in ("11-14-2020", 100), ("11-28-2020", 200), ("12-12-2020", 350):
        rows = [(float(f), 40 + n, -80 - n, total) for n, f in enumerate(list(COUNTIES)[:-1])]
        save(f"jhu_{day}.csv", rows, "FIPS,Lat,Long_,Confirmed")
    return folder


def drop_rows(path, pattern):
    """Remove the rows in which the regular expression is found."""
    header, *rows = path.read_text(encoding="utf-8").splitlines(keepends=True)
    kept = [row for row in rows if not re.search(pattern, row)]
    assert len(kept) < len(rows)
    path.write_text("".join([header, *kept]), encoding="utf-8")
