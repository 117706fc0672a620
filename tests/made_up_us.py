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
        (f"{d:%m/%d/%Y}", s, 1000 * n * (n != 5), 100 * (n > 35))
        for s in [*STATES, "US"]
        for n, d in enumerate(days[:40])
    ]
    save("cdc_vaccinations.csv", rows[::-1], "Date,Location,Administered,Series_Complete_Janssen")
    names = ["Massachusetts", "New York State", "Texas", "Bureau of Prisons"]
    rows = [
        (d, s, None if n == 55 else 1000 * n, 500 * (n - 30))
        for s in names
        for n, d in enumerate(days)
        if n >= 30
    ]
    save("owid_vaccinations.csv", rows, "date,location,people_vaccinated,people_fully_vaccinated")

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


def add_ages(folder, latest=False):
    """The files of `--ages`: 1,000 people of each age in each state, who all mix alike.

    The `latest` editions have wider bands.
    """

    def save(name, rows, header):
        pd.DataFrame(rows, columns=header.split(",")).to_csv(folder / name, index=False)

    counties = pd.read_csv(folder / "svi_2020_county.csv", dtype=str)
    counties.assign(E_AGE65=45_000).to_csv(folder / "svi_2020_county.csv", index=False)
    rows = [
        (name, sex, age, 1000 if sex == 0 else 7)
        for name in ["United States", *STATES.values()]
        for sex in (0, 1)
        for age in [*range(86), 999]
    ]
    save("population_by_age.csv", rows, "NAME,SEX,AGE,POPEST2019_CIV")
    np.savetxt(folder / "contacts_by_age.csv", [[0.1] * 84 + [0.2]] * 85, "%g", ",")

    saturdays = pd.date_range("2020-12-19", "2021-07-03", freq="7D")
    rates = {"<12 Years": 10, "12 - 17 Years": 10, "18 - 49 Years": 40, "50 - 64 Years": 30}
    rates |= {"65+ Years": 20} if latest else {"65 - 74 Years": 20, "75+ Years": 20}
    rows = [
        (day.isoformat(), band, rate * (1 + (week > 1 and "<" in band)))
        for week, day in enumerate(saturdays)
        for band, rate in rates.items()
    ]
    save("cases_by_age.csv", rows, "Date Administered,AgeGroupVacc,7-day_avg_group_cases_per_100k")

    deaths = {"All Ages": 99, "Under 1 year": 0, "1-44 Years": 0, "45-54 Years": 4}
    deaths |= {"55-64 Years": 5, "65-74 Years": 6, "75-84 Years": 7, "85 Years and Over": 8}
    rows = [
        (f"{day:%m/%d/%Y}", sex, band, count * (1 if week in (2, 3) and sex != "Male" else 3))
        for week, day in enumerate(saturdays)
        for sex in ("All Sex", "Male")
        for band, count in deaths.items()
    ]
    save("deaths_by_age.csv", rows, "End Week,Sex,Age Group,COVID-19 Deaths")

    rows = []
    for n, day in enumerate(pd.date_range("2020-12-13", "2021-08-01")):
        old, adults = 3000 * min(n, 50), 2000 * max(n - 50, 0)  # the oldest have the first 50 days
        doses = {"<12yrs": 0, "12-15_yrs": 0, "12-17_yrs": 0, "18-49_yrs": adults, "50-64_yrs": 0}
        doses |= {"65-74_yrs": 0, "75+_yrs": old, "65+_yrs": old}
        rows += [(f"{day:%m/%d/%Y}", f"Ages_{band}", total) for band, total in doses.items()]
        rows += [(f"{day:%m/%d/%Y}", other, 9) for other in ("Age_known", "Male_Ages_75+_yrs")]
    save("doses_by_age.csv", rows[::-1], "Date,Demographic_category,Administered_Dose1")
    return folder


def drop_rows(path, pattern):
    """Remove the rows in which the regular expression is found."""
    header, *rows = path.read_text(encoding="utf-8").splitlines(keepends=True)
    kept = [row for row in rows if not re.search(pattern, row)]
    assert len(kept) < len(rows)
    path.write_text("".join([header, *kept]), encoding="utf-8")
