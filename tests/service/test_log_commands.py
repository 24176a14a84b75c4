"""The commands that read, correct and delete a campaign of a running monitor."""

import csv
import getpass
import io
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.support.data import failures, progress
from tests.support.rigs import RESULT, correction, rig_events
from tests.support.servers import http

AWKWARD = "[bold]x\x1b[2J"
CABLE = {"component": "c", "source": "rig17", "signature": "cable", "message": AWKWARD, "url": "https://ci.example/1"}
BAD_RIG = [
    *(CABLE | {"exposure": n / 10, "id": f"f{n}"} for n in range(1, 20)),
    {"component": "c", "source": "rig1", "exposure": 100, "signature": "leak", "message": "out of memory"},
]
RETRACT = ("retract", "c", "--source", "rig17", "--reason", "broken cable")


@pytest.fixture
def serve(instance, monkeypatch):
    def start(**settings):
        monitor = instance(**{"defaults": {"mtbf": "100h"}} | settings).start()
        monkeypatch.setenv("SPRT_MONITOR_URL", monitor.url)
        monitor.send(BAD_RIG)
        monitor.until(lambda: monitor.verdict().get("failures") == 20)
        return monitor

    return start


@pytest.fixture
def typing(monkeypatch):
    """Puts a person at the terminal, who does `meanwhile` and then types the answer."""

    def answer(text, meanwhile=lambda: None):
        class Terminal(io.StringIO):
            def isatty(self):
                return True

            def readline(self):
                meanwhile()
                return text + "\n"

        monkeypatch.setattr("sys.stdin", Terminal())

    return answer


@pytest.fixture
def relay(resources):
    """Stands before a monitor. `alter` may change an answer's headers and body, which keeps its stated length."""

    class Relay(ThreadingHTTPServer):
        def close(self):
            self.shutdown()
            self.server_close()

    def start(monitor, alter):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                content = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                answer = http.request(self.command, monitor.url + self.path, content=content)
                headers = {"Content-Length": len(answer.content), "Sprt-Current": answer.headers.get("Sprt-Current")}
                body = alter(f"{self.command} {self.path.partition('?')[0]}", headers, answer.content)
                self.send_response(answer.status_code)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(body)

            def do_POST(self):
                self.do_GET()

            def log_message(self, *arguments):
                pass

        server = resources(Relay(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        return f"http://127.0.0.1:{server.server_port}"

    return start


@pytest.mark.slow
def test_failures_are_listed_searched_grouped_and_paged(serve, cli):
    monitor = serve()
    assert cli("failures", "c").code == 0
    assert 'The rig "rig17" fails far more' in cli.out
    assert cli.out.index("out of memory") < cli.out.index("id f19") < cli.out.index("id f18")
    assert "[bold]x\\x1b[2J\n      https://ci.example/1\n" in cli.out
    for flags, count in ((("--search", "MEMORY of"), 1), (("--source", "rig1"), 1), (("--signature", "cable"), 19)):
        assert len(cli.json("failures", "c", *flags)["failures"]) == count
    cli("failures", "c", "--group", "source", "--limit", 1)
    assert "rig17 19 95.0% 0 [bold]x\\x1b[2J There are more" in " ".join(cli.out.split())

    monitor.send([correction("retract", {"id": "f3"})])
    assert [line.split()[-2] for line in cli("failures", "c").out.splitlines() if "RETRACTED" in line] == ["f3"]
    monitor.send(failures(range(1, 2501), "long"))
    found = cli.json("failures", "long", "--limit", 2100)
    assert ([each["exposure"] for each in found["failures"]], found["more"]) == (list(range(2500, 400, -1)), True)


def test_gate_and_check_show_the_causes(serve, cli, tmp_path):
    serve()
    assert cli("export", "c", "-o", tmp_path / "log").code == 0
    for command in (("gate", "c"), ("check", tmp_path / "log")):
        assert cli(*command).code == 1
        shown = "Signatures cable (19), leak (1) Rigs rig17 (19), rig1 (1) Latest failure out of memory"
        assert shown in " ".join(cli.out.split())


def test_an_unknown_campaign_or_a_bad_selection_is_bad_input(serve, cli):
    monitor = serve()
    for command in (("failures", "c"), ("export", "c"), ("delete", "c"), ("rejudge", "c", "--reason", "r"), RETRACT):
        assert (cli(*command, "--campaign", "2").code, cli.out) == (2, "")
        assert "--campaign can name default" in cli.err
    for flags, cause in (
        ((), "say which events"),
        (("--source", "rig9"), "matches no failure"),
        (("--from", "2", "--to", "1h"), "lies beyond"),
        (("--to", "soon"), "--to: expected a number"),
        (("--id", "f1", "--reason", " "), "reason: is required"),
    ):
        assert cli("retract", "c", "--yes", "--reason", "r", *flags).code == 2
        assert cause in cli.err
    assert monitor.verdict()["failures"] == 20


def test_a_retraction_is_previewed_and_needs_consent(serve, cli, typing):
    monitor = serve()
    assert cli(*RETRACT).code == 2
    assert "--yes" in cli.err
    assert all(text in cli.out for text in ("retract 19 failures", "and 9 more", "REJECT", "CONTINUE"))
    assert cli(*RETRACT, "--dry-run", "--yes").code == 0
    typing("")
    assert cli(*RETRACT).code == 2
    assert monitor.verdict()["failures"] == 20
    typing("y")
    assert cli(*RETRACT).code == 0
    assert (
        f"19 failures retracted by {getpass.getuser()} (broken cable)" in monitor.verdict()["decisions"][-1]["reason"]
    )


@pytest.mark.parametrize("way", ["http", "kafka"])
def test_corrections_wait_for_their_decision_or_say_that_they_were_refused(way, serve, request, topic, cli, typing):
    monitor = serve(
        kafka=request.getfixturevalue("broker").settings(topic) if way == "kafka" else None,
        defaults={"mtbf": "100h"},
    )
    stretch = ("retract", "c", "--from", "0", "--to", "33m", "--reason", "warm-up\n(cold)", "--by", "on-call", "--yes")
    done = cli.json(*stretch)
    assert (done["applied"], done["campaign"]["failures"], done["campaign"]["retracted"]) == (True, 15, 5)
    assert cli.json(*stretch, "--undo")["campaign"]["failures"] == 20
    done = cli.json("rejudge", "c", "--reason", "late events", "--yes")
    assert done["campaign"]["decisions"][-1]["cause"] == "rejudgement"
    done = cli.json("retract", "c", "--source", "rig1", "--scope", "events", "--reason", "wrong build", "--yes")
    assert done["campaign"]["exposure"] == pytest.approx(1.9)

    typing("y", meanwhile=lambda: monitor.send([correction("retract", {"source": "rig17"})]))
    assert (cli(*RETRACT, "--json").code, json.loads(cli.out)["applied"]) == (2, False)
    assert "nothing was changed" in cli.err


@pytest.mark.slow
def test_a_correction_survives_a_lost_answer_and_says_when_it_is_not_yet_applied(serve, relay, cli):
    monitor, answers = serve(), [b""]
    url = relay(monitor, lambda route, _, body: answers.pop() if answers and route == "POST /api/v1/events" else body)
    assert (cli("rejudge", "c", "--reason", "r", "--yes", "--url", url).code, answers) == (0, [])
    assert [each["cause"] for each in monitor.verdict()["decisions"]].count("rejudgement") == 1

    def behind(route, headers, body):
        body = body.replace(b'"current":true', b'"current":false')
        headers["Content-Length"] = len(body)
        return body

    assert cli(*RETRACT, "--yes", "--timeout", 0, "--url", relay(monitor, behind)).code == 3
    assert "not yet applied" in cli.err


def test_an_export_that_breaks_off_can_never_be_checked(serve, relay, cli, tmp_path):
    monitor, folder = serve(), tmp_path / "out"
    folder.mkdir()
    monitor.send([progress(5000, "late"), *failures([5001] * 30, "late")])

    def cut(route, headers, body):
        return b"".join(body.splitlines(keepends=True)[:2]) if route == "GET /api/v1/events" else body

    url = relay(monitor, cut)
    assert cli("export", "late", "--url", url, "-o", folder / "log.jsonl").code == 2
    assert "broke off" in cli.err
    assert not list(folder.iterdir())
    assert cli("export", "late", "--url", url).code == 2
    (folder / "piped").write_text(cli.out)
    assert [cli("check", folder / "piped", *flags).code for flags in ((), ("--skip-bad",))] == [2, 2]
    assert cli("export", "late", "-o", folder / "missing" / "log").code == 2


def test_an_export_warns_of_unread_events(serve, relay, cli):
    monitor = serve()
    assert (cli("export", "c").err, cli.out) == ("", monitor.get("/api/v1/events", component="c").text)
    url = relay(monitor, lambda route, headers, body: headers.update({"Sprt-Current": "false"}) or body)
    assert cli("export", "c", "--url", url).code == 0
    assert "still unread" in cli.err


def test_a_spreadsheet_marks_what_is_retracted_runs_no_formula_and_is_never_judged(serve, cli, tmp_path):
    monitor, path = serve(), tmp_path / "log.csv"
    formulas = ["=cmd()", "+1", "-1", "@x", "\t=1", "\r=1", " =1"]
    monitor.send([{"component": "c", "type": "interval", "count": n, "elapsed": 1} for n in (0, 2)])
    monitor.send([{"component": "c", "elapsed": 1, "message": text, "id": text} for text in formulas])
    monitor.send([correction("retract", {"source": "rig17", "from": 0.15}, reason="=why"), progress(9000, "fine")])
    assert cli("export", "c", "-o", path).code == 0
    with path.open(newline="") as file:
        _, *rows = csv.DictReader(file)
    assert [row["retracted"] for row in rows] == ["false", *["true"] * 18, "false", "", *["false"] * 8, ""]
    assert [(row["message"], row["id"]) for row in rows[-8:-1]] == [(f"'{text}",) * 2 for text in formulas]
    assert (rows[-1]["type"], rows[-1]["reason"]) == ("retract", "'=why")

    monitor.send(failures([1000, 2000], "plain"))
    for component in ("c", "fine", "plain"):
        path.write_text(cli("export", component, "--format", "csv").out)
        for flags in ((), ("--skip-bad",), ("--times", "exposure"), ("--result-column", "none")):
            assert cli("check", path, "--mtbf", 100, *flags).code == 2, (component, flags)
        assert cli("send", path).code == 2


def test_deleting_needs_the_name_typed_and_warns_of_a_live_campaign(serve, cli, typing):
    monitor = serve()
    assert cli("delete", "c").code == 2
    assert "20 failures" in cli.out
    assert "still live" in cli.out
    typing("y")
    assert cli("delete", "c").code == 2
    assert len(monitor.campaigns()) == 1
    typing("c")
    assert cli("delete", "c").code == 0
    monitor.send([progress(1), {"component": "c", "type": "close"}])
    assert cli.json("delete", "c", "--yes")["deleted"] is True
    assert "Warning" not in cli.err
    assert monitor.campaigns() == []


@pytest.mark.parametrize("table", ["gap\n" + "1\n0\n" * 2500, "length,failures\n" + "1,2\n1,0\n" * 2500], ids=len)
def test_a_long_table_can_be_sent_twice(table, serve, cli, tmp_path):
    monitor, path = serve(), tmp_path / "long.csv"
    path.write_text(table)
    assert cli("send", path).code == 0
    once = monitor.verdict("long")
    assert (cli("send", path).code, cli.err) == (0, "")
    twice = monitor.verdict("long")
    assert (twice["failures"], twice["exposure"], twice["irregular"]["duplicate"]) == (5000, once["exposure"], 5000)


def test_send_shows_the_monitors_warnings(serve, cli, tmp_path):
    serve()
    (tmp_path / "again.jsonl").write_text(json.dumps(BAD_RIG[0] | {"message": "other"}))
    assert cli("send", tmp_path / "again.jsonl").code == 0
    assert 'warning: The id "f1" came again with other content' in cli.err


@pytest.mark.slow
def test_an_export_gives_a_second_monitor_the_same_result(instance, cli, tmp_path):
    first, second = (instance(defaults={"mtbf": 1}, store=f"sqlite:///{tmp_path / name}").start() for name in "ab")
    events = rig_events(1)
    first.send([*events[:90], *events[:5], correction("retract", {"source": "rig1", "from": 3}), *events[90:]])
    first.send([correction("restore", {"signature": "s0"}), correction("rejudge")])
    assert cli("export", "c", "--url", first.url, "-o", tmp_path / "log").code == 0
    assert cli("send", tmp_path / "log", "--url", second.url).code == 0
    ours, theirs = first.verdict(), second.verdict()
    for name in (*RESULT, "decisions", "retracted"):
        assert ours[name] == theirs[name], name
