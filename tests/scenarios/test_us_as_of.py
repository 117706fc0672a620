"""The US importer carries no later report back in time."""

import numpy as np
import pandas as pd

import made_up_us
from foredose.scenarios.loader import from_draft
from foredose.scenarios.sources.us.importer import import_us
from foredose.scenarios.sources.us.sources import Sources


def before_and_after(folder, file, date_column, column, first_day):
    """The scenario, and the same with 5,000 added to a file's totals from some day on."""
    before = from_draft(import_us(Sources(made_up_us.write(folder))))
    rows = pd.read_csv(folder / file)
    rows.loc[pd.to_datetime(rows[date_column]) >= first_day, column] += 5000
    rows.to_csv(folder / file, index=False)
    return before, from_draft(import_us(Sources(folder)))


def test_county_infection_rates_use_no_report_from_the_start_on(tmp_path):
    one, other = before_and_after(
        tmp_path / "public", "cdc_cases.csv", "end_date", "tot_cases", "2020-12-13"
    )
    assert not np.array_equal(one.records.cases, other.records.cases)
    assert np.array_equal(one.network.infection_rate, other.network.infection_rate)


def test_the_gap_between_the_two_sources_of_doses_is_not_filled_from_its_end(tmp_path):
    """The review of 10 January falls in that gap."""
    both = before_and_after(
        tmp_path / "public", "owid_vaccinations.csv", "date", "people_vaccinated", "2021-01-10"
    )
    assert not np.array_equal(*(s.records.final.until(2).doses for s in both))
    one, other = (t.doses for s in both for t in s.records.at_reviews() if t.period == 2)
    assert np.array_equal(one, other)
