"""Which tests are slow, and `--quick`, which leaves them out.

A test that needs Kafka, PostgreSQL, Prometheus or a browser is marked here. Any other that takes over two seconds or so
carries `@pytest.mark.slow` itself.
"""

import pytest

SLOW_FIXTURES = {"apache_kafka", "broker", "postgresql", "browser", "serve", "past", "display"}
SLOW_PARAMETERS = ("kafka", "postgres")
SLOW_FILES = {"test_faults.py", "test_install.py", "test_live.py", "test_systemd.py"}
# These keep a broker and PostgreSQL in the quick set.
QUICK_ANYWAY = {
    "test_sys1_reaches_the_metrics_and_a_webhook_with_the_decisions_of_check",
    "test_the_sample_of_each_format_opens_whole_and_carries_on",
}
LEFT_OUT = pytest.StashKey[int]()


def is_slow(test):
    if getattr(test, "originalname", None) in QUICK_ANYWAY:
        return False
    parameters = test.callspec.id.split("-") if hasattr(test, "callspec") else ()
    return (
        test.path.name in SLOW_FILES
        or (test.path.parent.name == "kafka" and test.path.name != "test_records.py")
        or not SLOW_FIXTURES.isdisjoint(test.fixturenames)
        or any(each in SLOW_PARAMETERS for each in parameters)
    )


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow tests")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for test in filter(is_slow, items):
        test.add_marker(pytest.mark.slow)
    if config.getoption("quick"):
        slow = [test for test in items if test.get_closest_marker("slow")]
        items[:] = [test for test in items if not test.get_closest_marker("slow")]
        config.hook.pytest_deselected(items=slow)
        config.stash[LEFT_OUT] = getattr(config, "workeroutput", {})["left_out"] = len(slow)


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    """Under xdist only the workers collect."""
    if count := getattr(node, "workeroutput", {}).get("left_out"):
        node.config.stash[LEFT_OUT] = count


def pytest_terminal_summary(terminalreporter, config):
    if count := config.stash.get(LEFT_OUT, 0):
        terminalreporter.write_line(f"Slow tests left out: {count}. `make test-all` runs them too.", yellow=True)
