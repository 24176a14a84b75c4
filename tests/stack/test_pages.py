"""The pages and the report, in headless Chromium."""

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.data import SYS1, SYS1_FILE, failures, interval, progress, stepped_times

AWKWARD = '<img src=x onerror=alert(1)> <!channel> "a/../b" \'&amp; 検索 </script>'
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser(program):
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program("chromium", "chromium-browser", "google-chrome"), args=FLAGS
        )


@pytest.fixture
def page(browser):
    """It fails the test on any console error, dialog, or request to anything but the monitor."""
    page, faults = browser.new_page(), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on(
        "request", lambda each: each.url.startswith(("http://127.0.0.1:", "file:", "data:")) or faults.append(each.url)
    )
    yield page
    found = list(faults)
    page.close()
    assert found == []


def test_the_empty_state_shows_a_command_that_works_and_the_fleet_updates_live(instance, page):
    monitor = instance(defaults={"mtbf": 1000}).start()
    page.goto(monitor.url)
    command = page.locator("pre").first.inner_text()
    assert f"curl {monitor.url}/api/v1/events" in command
    assert monitor.post(command.split("'")[1].encode()).status_code == 202
    expect(page.locator(".fleet li")).to_contain_text(["Continue"])
    monitor.send([*failures(SYS1[:6], "zebra"), progress(9000, "aardvark")])
    expect(page.locator(".fleet li a")).to_have_text(["zebra default", "checkout default", "aardvark default"])


def test_ten_thousand_campaigns_can_be_searched_and_paged(instance, page):
    monitor = instance(defaults={"mtbf": 1000}).start()
    monitor.send([*(progress(1, f"service-{n}") for n in range(10_000)), *failures(SYS1[:6], "service-9999")])
    page.goto(monitor.url)
    expect(page.locator(".fleet li")).to_have_count(50)
    expect(page.locator(".fleet li").first).to_contain_text("service-9999")
    page.get_by_text("Next →").click()
    expect(page.locator(".pager")).to_contain_text("Page 2 of 200")
    page.get_by_role("searchbox").fill("VICE-4242")
    expect(page.locator(".fleet li a")).to_have_text(["service-4242 default"])


@pytest.mark.parametrize(
    ("settings", "legend"),
    [
        ({}, "Toward accept"),
        ({"test": "wald"}, "Reject above"),
        ({"test": "published", "chart": "published"}, "Reject above"),
    ],
)
def test_a_campaign_shows_its_reason_charts_and_log_and_names_stay_text(instance, page, settings, legend):
    labels = {"runbook": "javascript:alert(1)"}
    monitor = instance(defaults={"mtbf": 1000, "unit": "<b>runs</b>", "labels": labels, **settings}).start()
    monitor.send(failures(SYS1[:100], AWKWARD, campaign=AWKWARD))
    page.goto(monitor.url)
    page.locator(".fleet a").click()
    expect(page.locator("h1")).to_have_text(f"{AWKWARD} {AWKWARD}")
    answer = monitor.verdict(AWKWARD, campaign=AWKWARD)
    expect(page.locator(".reason")).to_have_text(answer["reason"])
    expect(page.locator(".log li")).to_have_count(len(answer["decisions"]))
    expect(page.locator(".chart .xtitle")).to_have_text(["Exposure (<b>runs</b>)"] * 4)
    expect(page.locator(".chart").first).to_contain_text(legend)
    expect(page.locator("a[href^=javascript]")).to_have_count(0)

    monitor.send(failures(SYS1[100:], AWKWARD, campaign=AWKWARD))
    page.wait_for_function("() => document.querySelectorAll('.chart')[1].data[0].y.at(-1) === 136")


def test_a_campaign_shows_the_band_the_past_forecasts_and_the_change_point_of_its_report(instance, page):
    monitor = instance(defaults={"mtbf": 1}).start()
    monitor.send(failures(stepped_times(1, (300, 0.5), (100, 4))))
    answer = monitor.verdict()
    outlook, record = answer["outlook"], answer["outlook"]["track_record"]
    page.goto(f"{monitor.url}/campaign?component=c")
    expect(page.locator("figure").nth(1)).to_contain_text(f"{record['held']} of 8 past forecasts held the count")
    expect(page.locator("figure").nth(2)).to_contain_text("the rate rose from")
    expect(page.locator(".chart").nth(1).locator(".errorbar")).to_have_count(8)
    drawn = {trace["name"]: trace for trace in page.evaluate("document.querySelectorAll('.chart')[1].data")}
    assert drawn["90% band"]["y"][-1] == answer["failures"] + outlook["predicted_failures"]["high"]
    assert drawn["Change point"]["x"][0] == pytest.approx(outlook["change_point"]["exposure"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "events",
    [
        [progress(0)],
        [progress(5)],
        failures([0, 0]),
        failures([5] * 30),
        [interval(1, 9), interval(2, 0)],
        [interval(0, 3), progress(1)],
    ],
    ids=["nothing", "no failure", "no exposure", "ties", "counts", "a count at 0"],
)
def test_odd_campaigns_have_a_page(instance, events):
    tests = [{"match": test, "test": test} for test in ("growth", "wald", "published")]
    monitor = instance(defaults={"mtbf": 1000}, components=tests).start()
    for name in ("growth", "wald", "published"):
        monitor.send([event | {"component": name} for event in events])
        assert monitor.get("/campaign", component=name).status_code == 200


def luminance(colour):
    channels = [int(each) / 255 for each in colour.partition("(")[2].rstrip(")").split(",")[:3]]
    linear = [((each + 0.055) / 1.055) ** 2.4 for each in channels]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_the_pages_fit_a_phone_and_are_readable_in_light_and_dark(instance, page, scheme):
    monitor = instance(defaults={"mtbf": 1000}).start()
    monitor.send([*failures(SYS1, "x" * 200), *failures(SYS1[:6])])
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme=scheme)
    for path in ("/", f"/campaign?component={'x' * 200}"):
        page.goto(monitor.url + path)
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        card = luminance(page.evaluate("getComputedStyle(document.querySelector('.card')).backgroundColor"))
        assert (card > 0.5) == (scheme == "light")
        for colour in page.evaluate(
            "[...document.querySelectorAll('.badge, .card p, h1')].map(e => getComputedStyle(e).color)"
        ):
            assert max(card, luminance(colour)) / min(card, luminance(colour)) >= 4.5


def test_the_report_is_one_file_with_the_pages_charts_the_ranking_and_the_settings(cli, page, tmp_path):
    assert (
        cli("check", SYS1_FILE, "--mtbf", "1000s", "--component", AWKWARD, "--report", tmp_path / "out.html").code == 0
    )
    page.goto((tmp_path / "out.html").as_uri())
    expect(page.locator("h1")).to_contain_text(AWKWARD)
    expect(page.locator(".reason")).to_contain_text("Recovered at")
    expect(page.locator(".chart .xtitle")).to_have_count(4)
    expect(page.locator("table tbody tr")).to_have_count(10)
    expect(page.locator(".facts").last).to_contain_text("mtbf1000")
    assert page.evaluate("performance.getEntriesByType('resource').length") == 0
