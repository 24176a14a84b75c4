"""`sprt-monitor plan`."""

import math

import numpy as np
import pytest

from monitor.planning.simulation import Process, as_events, decisions_until_accept
from monitor.sequential.watch import Watch
from monitor.settings.policies import build_policy
from tests.core.test_clustering import after, bursty
from tests.support.data import progress, reference

FIGURES = ("true_alpha", "true_beta", "mean_exposure_at_objective", "mean_exposure_at_limit")


@pytest.mark.parametrize("row", reference("wald_plans"), ids=lambda row: "-".join(list(row.values())[:5]))
def test_wald_plans_agree_with_surpyval(cli, row):
    given = [word for name in list(row)[:5] if row[name] for word in (f"--{name.replace('_', '-')}", row[name])]
    plan = cli.json("plan", "--test", "wald", "--mtbf", row["ratio"], *given)
    assert [plan[name] for name in FIGURES] == pytest.approx([float(row[name]) for name in FIGURES], rel=1e-4)


def test_the_table_follows_walds_lines_up_to_the_truncation(cli):
    words = "--test", "wald", "--mtbf", 2, "--alpha", 0.2, "--beta", 0.2, "--max-exposure", 9.74, "--max-failures", 8
    table = cli.json("plan", *words)["table"]
    assert [row["accept_at"] for row in table[:8]] == pytest.approx(
        [min(2 * math.log(4 * 2**n), 9.74) for n in range(8)]
    )
    assert [row["reject_by"] for row in table[3:8]] == pytest.approx([2 * math.log(2**n / 4) for n in range(3, 8)])
    assert table[-1] == {"failures": 8, "reject_by": pytest.approx(9.74), "accept_at": None}


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"max_exposure": 30, "max_failures": 22}])
def test_a_tuned_plan_has_the_asked_risks_when_it_is_run_live(cli, limits):
    flags = [word for name, value in limits.items() for word in (f"--{name.replace('_', '-')}", value)]
    plan = cli.json("plan", "--test", "wald", "--mtbf", 2, "--alpha", 0.2, "--beta", 0.1, "--tuned", *flags)
    assert (plan["true_alpha"], plan["true_beta"]) == pytest.approx((0.2, 0.1), rel=1e-4)
    assert plan["tuning"]["exposure_saved_at_objective"] > 0

    policy = build_policy(
        [{"test": "wald", "mtbf": 2, "alpha": 0.2, "tuned": True, "chart": "none", "order": 999, **limits}]
    )
    process, rng = Process(lambda t: t / 2, 120.0), np.random.default_rng(0)
    firsts = [decisions_until_accept(as_events(process.failure_times(rng), 120.0), policy)[0] for _ in range(4000)]
    assert np.mean([each.verdict == "reject" for each in firsts]) == pytest.approx(0.2, abs=0.02)  # untuned: 0.157
    assert np.mean([each.exposure for each in firsts]) == pytest.approx(plan["mean_exposure_at_objective"], rel=0.04)


def test_risks_that_a_short_test_cannot_reach_are_refused(cli):
    assert cli("plan", "--test", "wald", "--mtbf", 2, "--max-exposure", 5, "--tuned").code == 2
    assert "raise max_exposure" in cli.err


@pytest.mark.slow
def test_a_growth_plan_is_seeded_and_keeps_its_risks(cli):
    words = "plan", "--mtbf", "100h", "--runs", 300, "--true-mtbf", "50h", "--true-mtbf", "100h"
    plan = cli.json(*words)
    at_limit, at_objective = plan["scenarios"]
    assert at_limit["accept_probability"] < 0.1 + 2 * at_limit["standard_error"]
    assert at_objective["reject_probability"] < 0.05 + 2 * at_objective["standard_error"]
    assert plan["failure_free_exposure"] == pytest.approx(100 * math.log(10))
    assert plan == cli.json(*words) != cli.json(*words, "--seed", 1)


def test_a_growth_plan_follows_a_stated_curve(cli):
    [scenario] = cli.json("plan", "--mtbf", 1, "--runs", 200, "--curve", "goel-okumoto:a=100,b=0.2")["scenarios"]
    assert 5 * math.log(10) < scenario["median_exposure"] < 1.25 * 19.4  # the rate passes the limit; the oracle's time


def test_the_false_alarm_spacing_agrees_with_a_simulation():
    level, alarms = 0.0, 0
    for gap in np.random.default_rng(0).exponential(size=600_000).tolist():
        level = max(level - gap, 0) + math.log(2)
        if level >= math.log(50):
            level, alarms = 0.0, alarms + 1
    assert Watch(2.0, 50.0).false_alarm_spacing() == pytest.approx(600_000 / alarms, rel=0.05)


def test_the_fleet_settings_hold_the_fleet_to_its_risk(cli):
    words = "plan", "--test", "wald", "--mtbf", "24h", "--fleet", 200
    fleet = cli.json(*words, "--alpha", 0.1, "--fleet-risk", 0.05)["fleet"]
    assert fleet["false_rejects_per_month"] == pytest.approx(200 * 0.0792635, rel=1e-4)  # surpyval's true α
    held = cli.json(*words, "--alpha", fleet["settings"]["alpha"], "--watch", fleet["settings"]["watch"])["fleet"]
    assert 0.01 < held["false_pages_per_month"] <= 0.05


@pytest.mark.parametrize("test", ["wald", "growth"])
def test_a_plan_is_readable_and_can_be_charted(cli, tmp_path, test):
    assert cli("plan", "--test", test, "--mtbf", "200h", "--runs", 20, "--chart", tmp_path / "plan.html").code == 0
    assert "An accept shows an MTBF above 100 h; a reject, one below 200 h." in cli.out
    assert "Operating characteristic" in (tmp_path / "plan.html").read_text()


@pytest.mark.slow
def test_a_plan_takes_the_dispersion(cli):
    plain, clustered = (cli.json("plan", "--test", "wald", "--mtbf", 1, "--dispersion", each) for each in (1, 4))
    assert clustered["table"][0]["accept_at"] == pytest.approx(4 * plain["table"][0]["accept_at"])
    assert clustered["mean_exposure_at_objective"] > 4 * plain["mean_exposure_at_objective"]
    growth = cli.json("plan", "--mtbf", 1, "--dispersion", 5, "--true-mtbf", 0.5, "--until", 60, "--runs", 200)
    assert (growth["dispersion"], growth["failure_free_exposure"]) == (5, pytest.approx(5 * np.log(10)))
    assert 0.02 < growth["scenarios"][0]["accept_probability"] < 0.13  # Poisson failures would give next to none


def test_a_plan_estimates_from_a_file_what_the_next_campaign_would_inherit(cli, tmp_path):
    past = tmp_path / "past.csv"
    past.write_text("when\n" + "".join(f"{each['exposure']}\n" for each in bursty()))
    plan = ("plan", "--test", "wald", "--mtbf", 1, "--dispersion-from", past, "--times", "when")
    assert cli.json(*plan)["dispersion"] == pytest.approx(after(bursty(), [progress(1)]).dispersion.value, abs=0.01)
    past.write_text("when\n1\n2\n")
    assert (cli(*plan).code, "too few failures" in cli.err) == (2, True)
