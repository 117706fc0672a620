"""A finding states only what the run did."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foredose
from foredose.experiments.stress.contests import Contest
from foredose.experiments.stress.verdicts import REPLICATED, verdict
from helpers import THREE_REGIONS, cli, dated, tiny, two_regions

SIZES = {"forecast_error.size": [0, 1]}


class Steady:
    def decide(self, observation):
        return foredose.share_by(observation, observation.population)

    def forecast(self, history, horizon):
        return np.ones((horizon, len(history.regions)))


def stress(conditions, policies=("pro-rata",), scenario=THREE_REGIONS, **options):
    return foredose.stress(scenario, conditions, list(policies), replications=2, **options)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("stress --forecaster pooled", "Use --forecaster noisy-truth"),
        ("stress --policy pro-rata --policy oracle", "give --conditions"),
        ("stress --set forecast_error.size=0.3", "also fixed by --set"),
        ("sweep --vary forecast_error.size=0,1.2", "Use --forecaster noisy-truth"),
        ("sweep --vary planning.risk=0,1", "it is used by hedged"),
        ("sweep --vary weights.gini=0,1", "only `foredose solve`"),
        ("sweep --vary costs.dose=1,2", "results are the same at 1 and 2"),
        ("sweep --vary name=a,b", "only describes"),
        ("sweep --vary surprises={variant_share=0.5},{variant_share=1}", "same at 0.5 and 1"),
        ("sweep --vary budget=1,2 --set budget=3", "also fixed by --set"),
        ("sweep --vary what_if.supply=1,2 --set what_if={supply=3}", "also fixed by --set"),
        ("sweep --vary budget=1,2 --vary budget=3", "twice"),
    ],
)
def test_refused_before_any_work(args, message, tmp_path):
    assert message in cli(*args.split(), code=2)
    assert list(tmp_path.iterdir()) == []


def test_a_switch_need_only_be_on_in_some_case():
    vary = {"surprises.outage_start": [0, 1], "surprises.outage_periods": [0, 1]}
    infections = foredose.sweep(THREE_REGIONS, vary, ["pro-rata"]).summary["infections"]
    assert infections.nunique() == 3


def test_a_named_condition_needs_its_own_switch():
    wide, variant = {"surprises.variant_share": 1}, {"surprises.variant_increase": 0.2}
    with pytest.raises(foredose.InputError, match=r"Condition 'wide' varies surprises.variant_sh"):
        stress({"conditions": {"wide": wide, "variant": variant}})
    findings = stress({"conditions": {"wide": wide, "both": wide | variant}}).findings
    assert [text for text in findings if "no effect" in text] == [
        "In condition 'wide', surprises.variant_share had no effect: "
        "every policy's results are the same at 0.25 and 1."
    ]


def test_a_condition_may_turn_a_setting_down_to_where_it_is_idle():
    conditions = {"short": {}, "long": {"planning.lookahead_periods": 52}}
    study = stress(
        {"base": {"planning.lookahead_periods": 1}, "conditions": conditions}, ["oracle"]
    )
    assert study.summary["infections"].nunique() == 2


def test_a_users_own_code_may_read_any_rule_but_no_forecast_error():
    vary = {"weights.gini": [0, 1]}
    assert len(foredose.sweep(tiny(), vary, [Steady()]).summary) == 2
    assert len(foredose.sweep(tiny(), vary, ["myopic"], forecaster=Steady()).summary) == 2
    with pytest.raises(foredose.InputError, match="noisy-truth"):
        foredose.sweep(tiny(), SIZES, [Steady()], forecaster="noisy-truth")


def test_the_default_sweep_drops_what_cannot_act():
    plenty = two_regions(  # no capacities, and doses for 90% of the people
        regions="region,population\nA,10000\nB,20000\n",
        supply=dated("date,supplier,doses", {"maker": [9000, 18000]}),
    )
    study = foredose.sweep(plenty, policies=["pro-rata"], forecaster="naive")
    cases = set(study.summary["case"])
    assert "what_if.demand=0.8" in cases
    assert not cases & {"what_if.demand=1.2", "what_if.capacity=0.8"}
    assert "left out: what_if.capacity=0.8" in study.findings[-1]


def test_fixed_choices_that_do_nothing_get_a_remark():
    args = ["--policy", "pro-rata", "--forecaster", "naive", "--set", "forecast_error.size=1"]
    args += ["--set", "planning.risk=1", "--set", "name=Mine", "--set", "what_if.supply=2"]
    Path("calm.toml").write_text("replications = 1")
    for command in (
        ["run"],
        ["sweep", "--vary", "what_if.efficacy=0.5,1"],
        ["stress", "--conditions", "calm.toml", "--jobs", 1],
    ):
        printed = cli(*command, THREE_REGIONS, *args, "--out", command[0])
        for text in printed, Path(command[0], "report.html").read_text():
            assert "No forecast_error setting was applied" in text
            assert "The forecaster naive was not used" in text
            assert "planning.risk had no effect" in text
            assert text.count("had no effect") == 1


@pytest.mark.parametrize("command", ["run --policy myopic", "solve", "forecast"])
def test_an_error_gets_a_remark_unless_it_is_applied(command):
    args = [*command.split(), THREE_REGIONS, "--set", "forecast_error.size=1", "--forecaster"]
    assert "No forecast_error setting was applied" in cli(*args, "naive")
    assert "No forecast_error" not in cli(*args, "noisy-truth")


def test_an_error_is_claimed_only_where_it_was_applied():
    grid = SIZES | {"forecast_error.bias": [0, 1]}
    study = stress({"grid": grid}, ["pro-rata", "myopic", "proactive@naive"])
    (spared,) = [text for text in study.findings if "pro-rata" in text and "@naive" in text]
    assert spared.startswith("proactive@naive has")
    assert "forecast_error.size acts on neither." in spared
    assert study.findings[0].endswith(f"The error was applied to myopic alone. {REPLICATED}")
    assert set(study.tables["break_even"]["rival"]) == {"myopic"}
    assert "not on proactive@naive" in study.findings[-1]


def test_set_wins_over_base_and_cannot_be_varied():
    Path("half.toml").write_text("replications = 1\n[base]\nwhat_if.supply = 0.5")
    args = ["--conditions", "half.toml", "--policy", "pro-rata", "--jobs", 1, "--out", "out"]
    printed = cli("stress", THREE_REGIONS, *args, "--set", "what_if.supply=0")
    assert "what_if.supply is 0 as you set it, not 0.5" in printed
    assert pd.read_csv("out/replications.csv")["doses"].tolist() == [0]

    none = {"what_if": {"supply": 0}}
    rebuilt = foredose.load(THREE_REGIONS).with_settings(none).with_settings({"periods": 4})
    for scenario in foredose.load(THREE_REGIONS, none), rebuilt.region_level():
        study = stress({"base": {"what_if.supply": 0.5}}, scenario=scenario)
        assert not study.tables["replications"]["doses"].any()
        for clash in {"grid": {"what_if.supply": [1, 2]}}, {"conditions": {"dry": none}}:
            with pytest.raises(foredose.InputError, match="also fixed"):
                stress(clash, scenario=scenario)


def test_both_crossings_of_waves_seen_early_and_late():
    grid = {"forecast_error.shift_periods": [-6, -3, 0, 3, 6]}
    study = stress({"grid": grid}, ["pro-rata", "proactive"], "demo", region_level=True)
    behind = study.summary.query("policy == 'proactive'")["vs_pro_rata"] > 0
    assert behind.iloc[[0, 2, 4]].tolist() == [True, False, True]
    crossings = study.tables["crossings"]
    assert crossings["ahead_above"].tolist() == [True, False]
    first, second = crossings["crossing"]
    assert -6 < first < 0 < second < 6
    assert f"is between {first:.3g} " in study.findings[0]
    assert f" and {second:.3g} " in study.findings[0]


@pytest.mark.parametrize(
    ("differences", "claim"),
    [
        (
            [[-9, -9, -1], [-9, -9, -9]],
            "beats myopic at every size of random forecast error tried, "
            "from 0 to 2, though at 2 the lead could "
            f"be chance. {REPLICATED}",
        ),
        (
            [[1, 0, 1], [1.1, 0, 1.1]],
            "does not beat myopic at any size of random forecast error tried, "
            f"from 0 to 2, beyond the simulated chance at each. {REPLICATED}",
        ),
        (
            [[1, -1, -1]] * 2,
            "beats myopic when the size of random forecast errors is "
            "above 0.5, and nowhere else from 0 to 2. "
            "No chance entered this result: it is one window, and has no interval.",
        ),
        (
            [[-1, 3, -1]],
            "beats myopic when the size of random forecast errors is "
            "below 0.25 or above 1.75, and nowhere else "
            "from 0 to 2. This is one window, and one replication gives no interval.",
        ),
        (
            [[-1, -1, 3], [-1, -1, -1]],
            "beats myopic when the size of random forecast errors is "
            "below 1.5 (a crossing that could be chance; "
            f"its 95% interval starts at 1.25), and nowhere else from 0 to 2. {REPLICATED}",
        ),
    ],
)
def test_sentences_by_hand(differences, claim):
    rival, pair = np.full(np.shape(differences), 100.0), ("proactive", "myopic")
    own, chance = rival + differences, np.full(3, differences[1:] != differences[:1])
    contest = Contest(
        "", "", "forecast_error.size", *pair, pair, np.arange(3.0), own, rival, chance
    )
    assert verdict(contest) == f"proactive {claim}"


def test_fallbacks_do_not_depend_on_the_other_policies():
    Path("reluctant.py").write_text(
        "import numpy as np, foredose\n"
        "class Reluctant:\n"
        "    def forecast(self, history, horizon):\n"
        "        return foredose.Forecast(np.ones((horizon, 3)), None, {'North': 'no mood'})\n"
    )
    periods = foredose.load(THREE_REGIONS).settings.periods
    for policies in ["myopic", "hedged"], ["hedged", "myopic"]:
        study = stress({}, policies, forecaster="reluctant.py:Reluctant")
        assert set(study.tables["replications"]["fallbacks"]) == {periods}
        run = foredose.compare(THREE_REGIONS, policies, forecaster="reluctant.py:Reluctant")
        assert len(run.info["fallbacks"]) == periods
