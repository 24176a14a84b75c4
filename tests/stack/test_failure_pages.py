"""Triage on a campaign's page, in headless Chromium: the causes, the list of failures, and corrections."""

import json
import shutil
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.stack.test_pages import AWKWARD, browser, luminance, page  # noqa: F401
from tests.support.data import SAMPLES, failures, interval, progress, write_events
from tests.support.rigs import correction
from tests.support.servers import http

# ruff: noqa: F811

READ, WRITE = "read-0123456789abcdef", "write-0123456789abcdef"


def broken_rig(rig="rig17", signature="link down", component="c", **fields):
    """A good rig that would pass, and one that sends 30 false failures in a tenth of the exposure."""
    good = failures([400], component, source="rig1", signature="timeout", message="no reply", url="javascript:alert(1)")
    bad = [
        {"component": component, "exposure": 900 + n, "source": rig, "signature": signature, "id": f"{rig}-{n}"}
        | {"message": f"{signature} #{n}", "url": f"https://ci.example/{n}"}
        for n in range(71, 101)
    ]
    return [each | fields for each in (*good, progress(9000, component, source="rig1"), *bad)]


def visit(page, monitor, component="c", **query):
    page.goto(f"{monitor.url}/campaign?{urlencode({'component': component, **query})}")


def preview(page, reason="broken cable"):
    page.get_by_label("Reason").fill(reason)
    page.get_by_role("button", name="Preview").click()


def confirm(page, what):
    page.locator("dialog").get_by_role("button", name=what, exact=True).click()
    expect(page.locator("dialog")).to_be_hidden()


def await_refresh(page):
    page.evaluate("new Promise(done => { document.addEventListener('refreshed', () => done()); schedule(0); })")


@pytest.fixture
def monitor(instance):
    return instance(defaults={"mtbf": 1000}).start()


@pytest.fixture
def refusable_page(browser):
    """Chromium logs each refusal as an error, so this page minds only exceptions."""
    context, faults = browser.new_context(http_credentials={"username": "on-call", "password": READ}), []
    page = context.new_page()
    page.on("pageerror", faults.append)
    yield page
    context.close()
    assert faults == []


def test_awkward_text_stays_text_from_the_causes_to_a_retraction_and_back(monitor, page):
    rig, signature = f"<b>var(--ink)</b> {AWKWARD}", f"{AWKWARD}\r\n+ 100%"
    monitor.send(broken_rig(rig, signature, AWKWARD, campaign=AWKWARD, severity=AWKWARD))
    visit(page, monitor, AWKWARD, campaign=AWKWARD)
    expect(page.locator(".rigs .name")).to_have_text([rig])
    expect(page.locator(".causes")).to_contain_text("Leading rigs since the accept")
    expect(page.locator(".signatures .name")).to_have_text([signature])
    expect(page.locator(".latest .message")).to_have_text(f"{signature} #100")
    expect(page.locator(".latest a")).to_have_attribute("href", "https://ci.example/100")
    by_rig = page.get_by_role("img", name="Shares by rig")
    expect(by_rig.locator(".textpoint")).to_have_text([rig[:39] + "…", "rig1"])
    expect(by_rig.locator(".bartext")).to_have_text(["96.8%", "3.23%", "10%", "90%"])

    page.locator(".signatures a").first.click()
    expect(page.locator(".narrowed b")).to_have_text(signature)
    expect(page.locator(".failures li")).to_have_count(20)
    page.locator(".signatures button").first.click()
    page.get_by_label("Your name").fill(AWKWARD)
    preview(page, AWKWARD)
    expect(page.locator("#preview li").first).to_contain_text(rig)
    expect(page.locator("#preview .badge")).to_have_text(["✕ Reject", "✓ Accept"])
    assert monitor.verdict(AWKWARD, campaign=AWKWARD)["verdict"] == "reject"
    page.get_by_role("button", name="Retract 30 failures").click()
    expect(page.locator(".hero .badge")).to_contain_text("Accept")
    expect(page.locator(".log li").first).to_contain_text(f"30 failures retracted by {AWKWARD} ({AWKWARD})")
    expect(page.locator(".failures .retracted")).to_have_count(20)
    expect(page.locator(".retractions b")).to_have_text(signature)

    page.locator(".retractions button").click()
    preview(page)
    confirm(page, "Restore 30 failures")
    expect(page.locator(".hero .badge")).to_contain_text("Reject")
    expect(page.locator(".retractions, .retracted")).to_have_count(0)


def test_the_list_is_paged_searched_and_grouped(monitor, page):
    monitor.send([*broken_rig(), interval(5, 3)])
    visit(page, monitor)
    messages = page.locator(".failures .message")
    expect(messages).to_have_text(["3 failures", *(f"link down #{n}" for n in range(100, 81, -1))])
    page.get_by_text("Older →").click()
    expect(messages).to_have_text([*(f"link down #{n}" for n in range(81, 70, -1)), "no reply"])
    expect(page.locator(".failures li").last).to_contain_text("javascript:alert(1)")
    expect(page.locator(".failures a")).to_have_count(11)
    page.get_by_role("searchbox").fill("DOWN #99")
    expect(messages).to_have_text(["link down #99"])
    page.get_by_role("searchbox").fill("")
    page.get_by_label("Grouping").select_option("By rig")
    expect(page.locator(".groups a")).to_have_text(["rig17", "No rig", "rig1"])
    page.get_by_text("No rig").click()
    expect(messages).to_have_text(["3 failures"])
    page.go_back()
    expect(page.locator(".groups .figure")).to_have_text(["30 failures", "3 failures", "1 failure"])


def test_groups_are_paged(monitor, page):
    monitor.send([{"component": "c", "exposure": n, "signature": f"s{n:02}"} for n in range(22)])
    visit(page, monitor, group="signature")
    page.get_by_text("Next →").click()
    expect(page.locator(".groups a")).to_have_text(["s20", "s21"])


def test_a_refresh_reads_the_list_only_after_a_change_and_keeps_what_is_typed(monitor, page):
    monitor.send(broken_rig())
    loads = []
    page.on("request", lambda each: "part=failures" in each.url and loads.append(each))
    visit(page, monitor, q="timeout")
    expect(page.locator(".failures li")).to_have_count(1)
    page.get_by_role("button", name="Retract the rig rig17").click()
    page.keyboard.type("broken ca")
    monitor.send([progress(9500, source="rig1")])
    for _ in range(3):
        await_refresh(page)
    expect(page.locator(".tiles")).to_contain_text("10,500")
    assert len(loads) == 1

    monitor.send(failures([9600], source="rig1", signature="timeout"))
    expect(page.locator(".failures li")).to_have_count(2)
    page.keyboard.type("ble")
    expect(page.get_by_label("Reason")).to_have_value("broken cable")
    page.keyboard.press("Escape")
    expect(page.get_by_role("searchbox")).to_have_value("timeout")
    expect(page.get_by_role("button", name="Retract the rig rig17")).to_be_focused()
    await_refresh(page)
    expect(page.get_by_role("button", name="Retract the rig rig17")).to_be_focused()


def test_one_failure_or_a_stretch_is_retracted_and_an_edit_needs_a_new_preview(monitor, page):
    monitor.send(broken_rig())
    visit(page, monitor)
    for words in ("#99", "no reply"):
        page.get_by_role("searchbox").fill(words)
        expect(page.locator(".failures li")).to_have_count(1)
        page.locator(".failures li", has_text=words).get_by_role("button").press("Enter")
        page.keyboard.type("flaky\n")
        expect(page.locator("#preview")).to_be_focused()
        for key in ("Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        expect(page.locator(".retracted")).to_contain_text(words)

    page.get_by_text("Retract a stretch").click()
    preview(page)
    expect(page.locator("#refusal")).to_have_text("Give the stretch a start, an end, or both.")
    page.get_by_label("From", exact=True).fill("9996")
    preview(page)
    expect(page.locator("#confirm")).to_have_text("Retract 4 failures")
    page.get_by_label("The events, with their exposure").check()
    expect(page.locator("#confirm")).to_be_hidden()
    preview(page)
    expect(page.locator("#preview")).to_contain_text("The exposure would go from 10,000 to 9,995.")
    confirm(page, "Retract 5 events with 4 failures")
    log = map(json.loads, monitor.get("/api/v1/events", component="c").text.splitlines())
    sent = [each for each in log if each.get("type") == "retract"]
    assert [(each["select"], each["scope"]) for each in sent] == [
        ({"id": "rig17-99"}, "failures"),
        ({"source": "rig1", "signature": "timeout", "from": 400, "to": 400}, "failures"),
        ({"from": 9996}, "events"),
    ]
    assert len({each["id"] for each in sent}) == 3


def test_with_both_tokens_a_reader_must_give_the_write_token_and_it_is_kept_nowhere(instance, refusable_page):
    page, addresses = refusable_page, []
    monitor = instance(defaults={"mtbf": 1000}, auth={"read_token": READ, "write_token": WRITE}).start()
    assert monitor.post(broken_rig(), headers={"Authorization": f"Bearer {WRITE}"}).status_code == 202
    page.on("request", lambda each: addresses.append(each.url))
    visit(page, monitor)
    page.get_by_role("button", name="Retract the rig rig17").click()
    page.get_by_label("Write token").fill(READ)
    preview(page)
    expect(page.locator("#refusal")).to_have_text("That is not the write token. Nothing was changed.")
    page.get_by_label("Write token").fill(WRITE)
    page.get_by_label("To", exact=True).fill("5")
    preview(page)
    expect(page.locator("#refusal")).to_have_text("This matches no failure that still counts, so nothing was changed.")
    page.get_by_label("To", exact=True).fill("")
    preview(page)
    confirm(page, "Retract 30 failures")
    expect(page.locator(".hero .badge")).to_contain_text("Accept")
    expect(page.locator(".failures .retracted")).to_have_count(20)
    kept = [page.content(), addresses, page.context.storage_state(), page.evaluate("({...sessionStorage})")]
    assert WRITE not in f"{kept}{monitor.log}"


def test_under_a_path_prefix_a_lost_answer_can_be_confirmed_again(monitor, refusable_page):
    page, posts = refusable_page, []
    monitor.send(broken_rig())

    def proxy(route):
        prefix, request = f"{monitor.url}/sprt/", route.request
        assert request.url.startswith(prefix)
        answer = http.request(request.method, request.url.replace("/sprt/", "/", 1), content=request.post_data_buffer)
        if request.url.endswith("/events"):
            posts.append(answer.status_code)
            if len(posts) == 1:
                return route.abort()
        return route.fulfill(
            status=answer.status_code, body=answer.content, content_type=answer.headers["content-type"]
        )

    page.route("**/*", proxy)
    page.goto(f"{monitor.url}/sprt/campaign?component=c")
    page.get_by_role("link", name="rig17").click()
    page.locator(".failures button").first.click()
    preview(page)
    page.locator("#confirm").click()
    expect(page.locator("#refusal")).to_contain_text("It is safe to confirm again.")
    page.locator("#confirm").click()
    expect(page.locator(".retracted")).to_have_count(1)
    expect(page.locator("dialog")).to_be_hidden()
    assert posts == [202, 202]
    assert [each["cause"] for each in monitor.verdict()["decisions"]].count("retraction") == 1
    page.unroute_all(behavior="ignoreErrors")


def test_a_campaign_that_is_older_than_its_log_says_so(instance, page, tmp_path):
    shutil.copy(SAMPLES / "store-format-1.sqlite", tmp_path / "store.db")
    monitor = instance(defaults={"mtbf": 1000}).start()
    old = next(each for each in monitor.campaigns() if each.get("log_starts_at"))
    visit(page, monitor, old["component"], campaign=old["campaign"])
    expect(page.locator("#failures .note")).to_contain_text("Its log starts at")
    expect(page.locator("#list")).to_have_text("None in the log.")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_triage_fits_a_phone(monitor, page, scheme):
    monitor.send([*broken_rig("r" * 200, "s" * 1000), correction("retract", {"id": "r" * 200 + "-100"})])
    page.set_viewport_size({"width": 360, "height": 740})
    page.emulate_media(color_scheme=scheme)
    for query in ({"group": "source"}, {}):
        visit(page, monitor, **query)
        page.locator("#list li button").last.click()
        preview(page)
        expect(page.locator("#confirm")).to_be_in_viewport()
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert page.locator("dialog").evaluate("e => e.scrollWidth <= e.clientWidth")
    style = page.locator("#confirm").evaluate("e => [getComputedStyle(e).color, getComputedStyle(e).backgroundColor]")
    dark, light = sorted(map(luminance, style))
    assert light / dark >= 4.5


def test_the_report_has_the_causes_and_the_latest_failures_but_no_controls(cli, page, tmp_path):
    events = [*broken_rig(AWKWARD, AWKWARD), correction("retract", {"id": f"{AWKWARD}-100"})]
    cli("check", write_events(tmp_path / "in.jsonl", events), "--mtbf", "1000", "--report", tmp_path / "out.html")
    page.goto((tmp_path / "out.html").as_uri())
    expect(page.locator(".rigs li").first).to_have_text(f"{AWKWARD} 29 failures")
    expect(page.get_by_role("img", name="Shares by signature")).to_contain_text(AWKWARD[:39])
    expect(page.locator(".failures .message")).to_have_text([f"{AWKWARD} #{n}" for n in range(100, 90, -1)])
    expect(page.locator(".retracted")).to_contain_text("#100")
    expect(page.locator("button, input, [data-list]")).to_have_count(0)
