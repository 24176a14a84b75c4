"""Stating the MTBF that an accept is to show."""

import jsonschema
import pytest

from monitor import Monitor
from monitor.errors import SettingsError
from monitor.settings.json_schema import settings_schema
from monitor.settings.load import build
from monitor.settings.policies import build_policy
from tests.support.data import SYS1_FILE, progress


@pytest.mark.parametrize("settings", [{}, {"ratio": 3}, {"test": "wald", "placement": "stieber", "ratio": 1.5}])
def test_the_limit_is_what_was_asked(settings):
    monitor = Monitor(demonstrate="1000h", **settings)
    monitor.feed(progress(1))
    assert (monitor.report("c").limit, monitor.report("c").unit) == (pytest.approx(1000), "h")


@pytest.mark.parametrize(
    ("layers", "mtbf"),
    [
        ([{"mtbf": 5}, {"demonstrate": 100}], 200),
        ([{"demonstrate": 100}, {"mtbf": 5}], 5),
        ([{"demonstrate": 100}, {"ratio": 3}], 300),
        ([{"mtbf": "5h"}, {"demonstrate": "90m"}], 3),
        ([{"demonstrate": 100}, {"mtbf": None}], None),
        ([{"demonstrate": 100}, {"demonstrate": None}], None),
        ([{"mtbf": 5}, {"demonstrate": None}], 5),
    ],
)
def test_the_later_layer_wins(layers, mtbf):
    assert build_policy(layers).mtbf == mtbf


@pytest.mark.parametrize(
    ("layer", "error"),
    [
        ({"mtbf": 1, "demonstrate": 1}, "demonstrate: sets the mtbf"),
        ({"demonstrate": -1}, "demonstrate: must be above 0"),
        ({"demonstrate": 1e100}, "demonstrate: expected"),
        ({"demonstrat": 1}, "unknown key.*demonstrate"),
    ],
)
def test_mistakes_are_named(layer, error):
    with pytest.raises(SettingsError, match=error):
        build({"components": [{"match": "c", **layer}]})


def test_the_schema_takes_one_of_the_two():
    is_valid = jsonschema.Draft202012Validator(settings_schema()).is_valid
    assert is_valid({"defaults": {"demonstrate": "9h"}, "components": [{"match": "c", "demonstrate": 5, "mtbf": None}]})
    assert not is_valid({"defaults": {"demonstrate": 1, "mtbf": 1}})


@pytest.mark.slow
def test_it_is_a_flag_and_lies_over_an_exports_settings(cli, instance, tmp_path):
    assert cli.check(SYS1_FILE, "--demonstrate", 500) == cli.check(SYS1_FILE, "--mtbf", 1000)
    assert cli.json("plan", "--test", "wald", "--demonstrate", 500)["limit"] == 500
    assert cli("check", SYS1_FILE, "--demonstrate", 500, "--mtbf", 1000).code == 2
    monitor = instance(defaults={"demonstrate": "100h", "ratio": 3}).start()
    monitor.send(progress(5000))
    (export := tmp_path / "e.jsonl").write_bytes(monitor.get("/api/v1/events", component="c").content)
    assert [cli.check(export, *flags)["objective"] for flags in ((), ("--demonstrate", "1d"))] == [300, 72]
