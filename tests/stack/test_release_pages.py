"""The pages of a release and of a component, in headless Chromium."""

import sqlite3
from contextlib import closing
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.service.test_gate import ask, bad, close, good, young
from tests.stack.test_pages import AWKWARD, browser, page  # noqa: F401

# ruff: noqa: F811


def test_a_release_shows_what_the_gate_says(instance, page):
    monitor = instance(defaults={"mtbf": 1}, components=[{"match": "late"}]).start()
    monitor.send([*good("a", AWKWARD), *close("a", AWKWARD), *good(AWKWARD, AWKWARD), *bad("a", "1.0")])
    page.goto(monitor.url)
    page.get_by_label("One release").fill(AWKWARD)
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text(f"Release {AWKWARD}")

    def shows(gate):
        expect(page.locator(".hero .badge")).to_have_text(gate.capitalize())
        assert ask(monitor, campaign=AWKWARD)["gate"] == gate

    shows("wait")
    expect(page.locator(".fleet li")).to_contain_text(["Missing", AWKWARD, "Retired"])
    monitor.send(good("late", AWKWARD))
    shows("pass")
    monitor.post({"component": "late", "campaign": AWKWARD, "exposure": -1})
    shows("wait")
    monitor.send(bad("zip", AWKWARD))
    shows("fail")
    page.locator(".filters a", has_text="Pass").click()
    page.get_by_label("Search").fill("onerror")
    expect(page.locator(".fleet li")).to_have_count(1)
    shows("fail")
    page.get_by_text("over time").click()
    expect(page.locator("h1")).to_have_text(AWKWARD)


def test_a_component_shows_its_campaigns_as_they_began(instance, page, tmp_path):
    monitor = instance(defaults={"mtbf": 1}).start()
    names = ["0.9", "0.10", *(f"build {number}" for number in range(52, 0, -1)), AWKWARD]
    for number, name in enumerate(names):
        monitor.send((good, bad, young)[number % 3]("c", name))
    monitor.send(close("c", "build 1"))
    page.goto(f"{monitor.url}/component?{urlencode({'component': 'c'})}")
    listed = page.locator(".fleet li small")
    expect(listed).to_have_text(names[:4:-1])
    expect(page.locator(".chart .point")).to_have_count(50)
    page.get_by_text("Next").click()
    expect(listed).to_have_text(names[4::-1])
    with closing(sqlite3.connect(tmp_path / "store.db")) as store, store:  # as an upgrade leaves them
        store.execute("UPDATE campaigns SET place = 0 WHERE place <= 7")
    page.reload()
    expect(listed).to_have_text(names[4::-1])
    assert monitor.get("/component", component="nobody").status_code == 404
