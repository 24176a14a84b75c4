import shutil
import subprocess
import sys

import pytest

from tests.support.data import SAMPLES

SUITE = """
import time, pytest
@pytest.fixture
def broken(): raise OSError
def test_passes(): time.sleep(0.05)
@pytest.mark.parametrize("path", ["a", "a/b"])
def test_fails(path): assert False
def test_errs(broken): pass
@pytest.mark.skip
def test_skipped(): pass
@pytest.mark.xfail
def test_expected(): assert False
"""


@pytest.mark.parametrize(
    ("file", "failures", "seconds", "tests"), [("TEST-surefire.xml", 2, 1204.5, 4), ("go.xml", 1, 7, 3)]
)
def test_failures_and_errors_count_once_and_skips_do_not(cli, file, failures, seconds, tests):
    by_time = cli.check(SAMPLES / "junit" / file)
    assert (by_time["failures"], by_time["exposure"], by_time["unit"]) == (failures, seconds, "s")
    assert cli.check(SAMPLES / "junit" / file, "--junit-exposure", "tests")["exposure"] == tests


def test_a_folder_adds_up_and_passes_over_other_xml(cli, tmp_path):
    shutil.copytree(SAMPLES / "junit", tmp_path / "run-1")
    (tmp_path / "pom.xml").write_text("<project/>")
    result = cli.json("check", tmp_path)
    assert [(each["failures"], each["exposure"]) for each in result["campaigns"]] == [(3, 1211.5)]
    assert "pom.xml, which is not a test report" in result["read"][-1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<testsuite><testcase", "not valid XML: unclosed token: line 1"),
        ('<testsuite><testcase name="t" time="soon"/></testsuite>', 'time="soon"'),
        ('<testsuite><testcase name="t"/></testsuite>', "--test-exposure tests"),
        ('<!DOCTYPE x [<!ENTITY a "b">]><testsuite/>', "declares XML entities"),
    ],
)
def test_a_bad_report_is_refused(cli, tmp_path, content, message):
    (tmp_path / "report.xml").write_text(content)
    assert cli("check", tmp_path / "report.xml").code == 2
    assert message in cli.err


@pytest.mark.slow
def test_real_pytest_runs_add_up_as_they_are_sent_and_a_repeat_changes_nothing(cli, instance, tmp_path):
    (tmp_path / "test_it.py").write_text(SUITE)
    monitor = instance(defaults={"mtbf": "1h"}).start()
    for run in (1, 2):
        report = tmp_path / "runs" / f"{run}.xml"
        subprocess.run(
            [sys.executable, "-m", "pytest", f"--junitxml={report}"], cwd=tmp_path, capture_output=True, check=False
        )
        for _ in range(2):
            assert cli("send", report, "--url", monitor.url, "--component", "app").code == 0
        assert monitor.verdict("app")["failures"] == 3 * run

    live, offline = (
        monitor.verdict("app"),
        cli.check(tmp_path / "runs", "--component", "app", "--mtbf", "1h", "--unit", "h"),
    )
    assert 0.1 / 3600 <= live["exposure"] == offline["exposure"] < 10 / 3600
    assert (live["verdict"], live["decisions"]) == ("reject", offline["decisions"])


def test_tests_that_outlast_their_suite_give_only_its_time(cli, tmp_path):
    cases = '<testcase name="a" time="5000"/><testcase name="b" time="5000"/>'
    (tmp_path / "a.xml").write_text(f'<testsuite name="s" time="10">{cases}</testsuite>')
    assert cli.check(tmp_path / "a.xml")["exposure"] == 10
    assert "as if in another unit" in cli.out
