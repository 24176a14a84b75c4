"""The five papers' tables."""

import math
from itertools import groupby

import pytest

from monitor import SettingsError
from monitor.models.curve import Curve
from monitor.sequential.published import Delta, hypotheses
from tests.support.data import ROOT, SYS1, SYS1_FILE, SYS2, SYS2_FILE, analyse, course, failures, interval, reference

ROWS = reference("paper_boundaries")
TABLES = {key: list(rows) for key, rows in groupby(ROWS, lambda row: (row["paper"], row["data_set"], row["order"]))}
PAPERS = ROOT / "config" / "papers"


def run(rows):
    first = rows[0]
    if first["model"] == "pareto":
        counts = [0, *(int(row["count"]) for row in rows)]
        events = [interval(float(row["exposure"]), counts[i + 1] - counts[i]) for i, row in enumerate(rows)]
    else:
        events = failures(float(row["exposure"]) for row in rows for _ in range(int(first["order"])))
    settings = {name: first[name] for name in ("model", "order", "alpha", "beta", "delta_b", "delta_c") if first[name]}
    pin = {name: first[name] for name in "abc" if first[name]}
    return analyse(events, test="published", pin=pin, detail=True, **settings)


def test_all_rows_are_here():
    assert sum(map(len, TABLES.values())) == 122


@pytest.mark.parametrize("table", TABLES, ids="-".join)
def test_the_product_gives_the_corrected_boundaries(table):
    for row, step in zip(TABLES[table], run(TABLES[table]).steps, strict=True):
        assert (step.exposure, step.count) == (float(row["exposure"]), int(row["count"]))
        assert (step.accept, step.reject) == pytest.approx(
            (float(row["accept"]), float(row["reject"])), rel=1e-7, abs=1e-6
        )


@pytest.mark.parametrize("table", TABLES, ids="-".join)
def test_our_curves_over_the_misprinted_denominator_give_the_printed_boundaries(table):
    for row in TABLES[table]:
        t, alpha, beta = (float(row[name]) for name in ("exposure", "alpha", "beta"))
        curve = Curve.of(row["model"], {name: float(row[name]) for name in "abc" if row[name]})
        pair = hypotheses(curve, Delta(float(row["delta_b"]), False), Delta(float(row["delta_c"] or 0), False))
        m0, m1 = (each.expected(0, t) for each in pair)
        p0, p1 = (each.parameters for each in pair)
        if row["model"] == "rayleigh":
            denominator = math.log(math.expm1((p1["b"] * t) ** 2) / math.expm1((p0["b"] * t) ** 2))
        elif row["model"] == "pareto":
            denominator = math.log(p0["a"] * (1 + t / p0["c"]) ** -p0["b"] / (1 + t / p1["c"]) ** -p1["b"])
        else:
            denominator = math.log(m1 / m0)
        ours = [(math.log(bound) + m1 - m0) / denominator for bound in (beta / (1 - alpha), (1 - beta) / alpha)]
        assert ours == pytest.approx([float(row["printed_accept"]), float(row["printed_reject"])], abs=2e-5)


@pytest.mark.parametrize("table", [("rayleigh-genetic-sprt", "XIE", "1"), ("pareto-interval-sprt", "Tandem-4", "1")])
def test_two_printed_rejects_are_accepts(table):
    assert run(TABLES[table]).verdict == "accept"


@pytest.mark.parametrize(
    "row", reference("paper_fits"), ids=lambda row: f"{row['data_set']}-{row['model']}-{row['order']}"
)
def test_the_order_statistic_fits(cli, row):
    file = {"SYS1": SYS1_FILE, "SYS2": SYS2_FILE}[row["data_set"]]
    found = cli.check(file, "--test", "published", "--model", row["model"], "--order", row["order"])["fit"]
    assert found["parameters"] == pytest.approx({"a": float(row["a"]), "b": float(row["b"])}, rel=1e-5)
    assert found["log_likelihood"] == pytest.approx(float(row["log_likelihood"]), abs=1e-5)


def test_sys2_is_rejected_at_the_eighth_group_of_order_four_and_continues_at_order_five(cli):
    fourth = cli.check(SYS2_FILE, "-c", PAPERS / "exponential-order-sprt.yaml")
    assert [(each["verdict"], each["exposure"], each["failures"]) for each in fourth["decisions"]] == [
        ("reject", 19572, 32)
    ]
    assert "not its risks" in fourth["reason"]
    fifth = cli.check(
        SYS2_FILE, "-c", PAPERS / "exponential-order-sprt.yaml", "--order", 5, "--pin", "a=1.764372,b=6.9e-5"
    )
    assert (fifth["verdict"], cli.code) == ("continue", 3)


def test_steps_prints_the_papers_table(cli):
    lines = cli("check", SYS2_FILE, "-c", PAPERS / "exponential-order-sprt.yaml", "--steps").out.splitlines()
    assert ["1576", "1", "-1.787145", "3.720333"] in map(str.split, lines)
    assert ["19572", "8", "-2.147392", "7.808531", "REJECT"] in map(str.split, lines)


@pytest.mark.parametrize(
    ("order", "pin", "lines"),
    [
        (4, "a=2.414736,b=0.000727", (0.003260, 1.207368, 2.411476)),
        (5, "a=1.933309,b=0.000114", (0.002610, 0.966655, 1.930699)),
    ],
)
def test_the_half_logistic_chart(cli, order, pin, lines):
    settings = "-c", PAPERS / "half-logistic-order-chart.yaml", "--order", order, "--pin", pin
    chart = cli.check(SYS1_FILE, *settings, "--steps")["chart"]
    assert chart["lines"] == pytest.approx(lines, abs=1e-6)
    printed = [row for row in reference("half_logistic_tables") if int(row["order"]) == order and row["difference"]]
    for row, point in zip(printed, chart["points"], strict=True):
        assert point["exposure"] == float(row["exposure"])
        assert (point["mean"], point["value"]) == pytest.approx(
            (float(row["mean"]), float(row["difference"])), abs=2e-9
        )
        assert bool(point["signal"]) == (float(row["difference"]) < lines[0])
    assert chart["signal"] == "deterioration"


def test_a_whole_file_fit_tests_as_if_pinned_and_a_live_one_does_not(cli):
    words = SYS2_FILE, "--test", "published", "--delta-b", "2.5e-5", "--steps"
    whole, pinned = cli.check(*words), cli.check(*words, "--pin", "a=2.150110,b=5.558933e-05")
    assert [step["reject"] for step in whole["steps"]] == pytest.approx(
        [step["reject"] for step in pinned["steps"]], rel=1e-5
    )
    live = cli.check(*words, "--parameters", "live")["steps"]
    assert live[-1] == pytest.approx(whole["steps"][-1], rel=1e-5)
    assert live[-5]["reject"] != pytest.approx(whole["steps"][-5]["reject"], rel=0.01)


def test_a_relative_delta_is_a_share_of_b():
    settings = {"test": "published", "pin": {"a": 2.14497, "b": 6.4e-5}}
    assert course(analyse(failures(SYS2), delta_b="39.0625%", **settings)) == [("reject", 19572, 32)]


def test_too_large_a_delta_is_explained_whether_pinned_fitted_or_live(cli):
    with pytest.raises(SettingsError, match=r"delta_c is 10 but c is only 9.4, so c0"):
        analyse([], test="published", model="pareto", pin={"a": 26, "b": 1, "c": 9.4}, delta_c=10)
    assert cli("check", SYS2_FILE, "--test", "published", "--delta-b", "0.001").code == 2
    assert "b0 = b − δ would not be positive" in cli.err
    live = analyse(failures(SYS1), test="published", delta_b=1)
    assert live.verdict == "continue"
    assert "would not be positive" in live.reason


@pytest.mark.parametrize("model", ["constant", "power-law", "pareto", "weibull", "auto"])
def test_the_rule_runs_on_any_model(cli, model):
    assert cli.check(SYS2_FILE, "--test", "published", "--model", model, "--steps")["failures"] == 85
