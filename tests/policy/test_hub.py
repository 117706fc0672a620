import numpy as np
import pytest

import foredose
from foredose.policy.forecasters.hub import HubFile
from foredose.sim.reporting import Reports
from foredose.sim.truth import Truth
from helpers import day, two_regions

HEADER = "reference_date,location,target,target_end_date,output_type,output_type_id,value\n"


@pytest.fixture
def forecast(tmp_path):
    def make(rows, period=0, horizon=2):
        scenario, path = two_regions(), tmp_path / "model.csv"
        path.write_text(HEADER + "".join(",".join(map(str, row)) + "\n" for row in rows))
        return HubFile.read(path, scenario).forecast(
            Reports(Truth.of(scenario)).history(period), horizon
        )

    return make


def test_a_forecast_dated_after_the_decision_is_never_used(forecast):
    rows = [
        (day(0, made), "A", "beta", day(1, 13), "median", "", beta)
        for made, beta in [(-7, 1.1), (0, 1.2), (1, 9)]
    ]
    assert forecast(rows).central[:, 0].tolist() == [1.2, 1.2]
    assert forecast(rows, period=1).central[0, 0] == 9
    assert set(forecast(rows[2:]).fallbacks) == {"A", "B"}


def test_samples_stay_joint(forecast):
    rows = [
        (day(0), region, "beta", day(0, 13), "sample", at, beta)
        for region in "AB"
        for at, beta in enumerate([1, 2, 6])
    ]
    result = forecast(rows)
    assert np.array_equal(result.paths[..., 0], result.paths[..., 1])
    assert (set(result.paths.ravel()), result.central[0, 0]) == ({1, 2, 6}, 2)


def test_weekly_cases_that_come_true_give_the_realized_betas(forecast):
    weeks = zip([6, 13, 20, 27], [50, 60, 100, 120], strict=True)  # A's periods have 110 and 220
    rows = [
        (day(0), "A", "wk inc case", day(0, end), "quantile", 0.5, cases) for end, cases in weeks
    ]
    np.testing.assert_allclose(forecast(rows).central[:, 0], Truth.of(two_regions()).betas[:2, 0])


def test_bad_rows_are_named(forecast):
    with pytest.raises(foredose.InputError, match=r"model.csv, row 2, column output_type_id"):
        forecast([(day(0), "A", "beta", day(0, 13), "quantile", 50, 1)])
    with pytest.raises(foredose.InputError, match="no row is a quantile"):
        forecast([(day(0), "A", "inc hosp", day(0, 13), "quantile", 0.5, 1)])


@pytest.mark.parametrize("samples", [0, 200])
def test_an_export_reads_back_with_the_same_scores(small, tmp_path, samples):
    first = foredose.backtest(small, ["pooled"], samples=samples)
    folder = first.save(tmp_path / "out")
    again = foredose.backtest(small, [folder / "hub-pooled.csv"])
    assert again.summary["wis"][1] == pytest.approx(first.summary["wis"][1], rel=0.01)
    assert again.summary["fallbacks"][1] == 0
