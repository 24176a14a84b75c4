"""Each form of table gives the events of a clean one, or an error that names the cause."""

import io
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import xlsxwriter

from monitor import InputError
from monitor.sources.files.read import read_file
from monitor.sources.reading.hints import Hints
from monitor.sources.reading.limits import MAX_BYTES

GAPS = [3.0, 30.5, 0.0, 1200.25, 81.0, 115.0]
TIMES = [3.0, 33.5, 33.5, 1233.75, 1314.75, 1429.75]
CLEAN = "gap\n" + "\n".join(f"{gap:g}" for gap in GAPS)
COUNTS = [(1.0, 1200), (2.0, 7), (3.0, 0), (4.0, 2)]


def table(header, *columns, separator=",", end="\n"):
    return end.join([header, *(separator.join(map(str, row)) for row in zip(*columns, strict=True))]) + end


@pytest.fixture
def part(tmp_path):
    def read_one(content, **hints):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        [only] = read_file(path, Hints(**hints)).parts
        return only

    return read_one


def exposures(part):
    return [event.exposure for event in part.events if event.type == "failure"]


NUMBERS = range(1, 7)
GERMAN = ["3", "30,5", "0", "1.200,25", "81", "115"]
TIME_FORMS = {
    "clean": CLEAN,
    "cumulative": table("Cumulative Time", TIMES),
    "sfrat": table("FN,IF,FT", NUMBERS, GAPS, TIMES, end="\r\n"),
    "any order and case": table("notes,TIME BETWEEN FAILURES,failure no.", "abcdef", GAPS, NUMBERS),
    "tabs": table("Failure number\tInter-failure time", NUMBERS, GAPS, separator="\t"),
    "whitespace": table("  n   tbf (h)", NUMBERS, GAPS, separator="   ").replace("  n", "  no"),
    "aligned words": table("Failure number   Time between failures", NUMBERS, GAPS, separator="      "),
    "casre": table("Seconds", NUMBERS, GAPS, [1] * 6, separator="  ") + "\x1a",
    "byte-order mark": b"\xef\xbb\xbf" + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "legacy code page": table("gap,Prüfer", GAPS, ["Zoë"] * 6).encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": table("Nr;TBF", NUMBERS, GERMAN, separator=";"),
    "one column with decimal commas": table("TBF", GERMAN),
    "excel's sep line": "sep=;\n" + table("Nr;TBF", NUMBERS, GERMAN, separator=";"),
    "thousands": table("no,gap", NUMBERS, ["3", "30.5", "0", '"1,200.25"', "81", "115"]),
    "spaces for thousands": CLEAN.replace("1200", "1\u00a0200"),
    "full-width": CLEAN.replace("gap", "gap （h）").replace("30.5", "３０．５"),
    "title, blanks and total": "Endurance test, rig 4\n\n"
    + table("no,gap", NUMBERS, GAPS, end="\n,\n")
    + "Total,1429.75\n",
    "units row": table("no,gap\n-,(h)", NUMBERS, GAPS),
    "units in cells": table("gap", ["3h", "1830 min", "0h", "1200.25h", "81h", "115 hours"]),
    "newest first": table("exposure", TIMES[::-1]),
    "gaps, newest first": table("FN,IF", NUMBERS[::-1], GAPS[::-1]),
    "dated gaps, newest first": table("date,gap", [f"2024-03-0{n}" for n in NUMBERS[::-1]], GAPS[::-1]),
    "no header": CLEAN.removeprefix("gap\n"),
    "a log of runs": table("hours,result", sorted([*TIMES, 1500]), ["FAIL"] * 6 + ["pass"]),
}


@pytest.mark.parametrize("form", TIME_FORMS)
def test_failure_times(part, form):
    assert exposures(part(TIME_FORMS[form])) == pytest.approx(TIMES)


COUNT_FORMS = {
    "sfrat": "T,FC,CFC\n1,1200,1200\n2,7,1207\n3,0,1207\n4,2,1209",
    "cumulative": "Week,Cumulative failures\n1,1200\n2,1207\n3,1207\n4,1209",
    "c-sfrat": "T,FC,,\n1,1200,0.1,4\n2,7,1,3\n3,0,2,2\n4,2,0,1",
    "counts alone": "defects\n1200\n7\n0\n2",
    "lengths": "length,count\n1,1200\n1,7\n1,0\n1,2",
    "thousands": "T;FC\n1;1.200\n2;7\n3;0\n4;2",
    "newest first": "time,failures\n4,2\n3,0\n2,7\n1,1200",
    "casre": "Hours\n1 1000.0 1.0 1\n1 200.0 1.0 2\n2 7 1 1\n3 0 1 1\n4 1 1 1\n4 1 1 3",
}


@pytest.mark.parametrize("form", COUNT_FORMS)
def test_counts(part, form):
    assert [(event.exposure, event.count) for event in part(COUNT_FORMS[form]).events] == COUNTS


MOMENTS = [datetime(2024, 3, 1, 9, 30, tzinfo=UTC) + timedelta(hours=hours) for hours in (0, 5, 30, 400)]
DATE_FORMS = {
    "rfc 3339": [each.isoformat() for each in MOMENTS],
    "newest first": [each.isoformat() for each in MOMENTS[::-1]],
    "mixed zones": [
        "2024-03-01T10:30+01:00",
        "2024-03-01 09:30 EST",
        "2024-03-02 21:00 UTC+5:30",
        "2024-03-18T01:30:00Z",
    ],
    "day first": [f"{each:%d/%m/%Y %H:%M}" for each in MOMENTS],
    "month first": [f"{each:%m/%d/%y %I:%M %p}" for each in MOMENTS],
    "dots": [f"{each:%d.%m.%Y %H:%M}" for each in MOMENTS],
    "month names": [f'"{each:%a, %d %b %Y %H:%M} GMT"' for each in MOMENTS],
    "epoch milliseconds": [int(each.timestamp() * 1000) for each in MOMENTS],
    "excel serials": [each.timestamp() / 86400 + 25569 for each in MOMENTS],
}


@pytest.mark.parametrize("form", DATE_FORMS)
def test_dates(part, form):
    found = part(table("Timestamp,Summary", DATE_FORMS[form], "abcd"))
    assert [event.timestamp for event in found.events] == [each.timestamp() for each in MOMENTS]
    assert (exposures(found), found.unit) == ([0, 5 * 3600, 30 * 3600, 400 * 3600], "s")


def test_dates_take_a_start_a_zone_and_a_column_for_the_time_of_day(part):
    found = part("Date,Time\n2024-03-31,01:00\n2024-03-31,04:00", timezone="Europe/Berlin", start="2024-03-31")
    assert exposures(found) == [3600, 3 * 3600]  # the clocks went forward in between


@pytest.mark.parametrize(
    "content",
    [
        "Key,Issue Type,Created\nB-1,Bug,2024-03-01\nB-2,Bug,2024-03-03",
        "Incident,Started,Duration (min)\nA,2024-03-01,40\nB,2024-03-03,7",
        "What,Seen\nA,2024-03-01\nB,2024-03-03",
    ],
)
def test_a_trackers_export_is_read_by_its_dates(part, content):
    assert exposures(part(content)) == [0, 2 * 86400]


def test_a_dated_table_needs_a_unit_on_its_objective_and_takes_a_date_as_its_end(cli, tmp_path):
    (tmp_path / "bugs.csv").write_text("created\n2024-03-01\n2024-03-03")
    assert cli("check", tmp_path / "bugs.csv", "--mtbf", 200).code == 2
    assert "the mtbf needs a unit" in cli.err
    found = cli.check(tmp_path / "bugs.csv", "--mtbf", "20d", "--until", "2024-03-31")
    assert (found["exposure"], found["unit"]) == (30, "d")
    assert cli("check", tmp_path / "bugs.csv", "--report", tmp_path / "bugs.csv").code == 2
    assert cli.check(tmp_path / "bugs.csv")["exposure"] == 48


@pytest.mark.parametrize("heading", ["week ending", "week starting"])
def test_dated_counts_end_their_periods(part, heading):
    found = part(heading + ",bugs\n2024-03-07,5\n2024-03-14,3\n2024-03-28,1")
    assert [(event.exposure / 86400, event.count) for event in list(found.events)[1:]] == [(7, 5), (14, 3), (28, 1)]


def test_many_components_each_keep_their_own_exposure(part):
    found = part("Module,Release,TBF\na,1.10,5\nb,1.10,1\na,1.10,5\na,1.1,2")
    assert {(event.component, event.campaign, event.exposure) for event in found.events} == {
        *(("a", "1.10", 5), ("a", "1.10", 10), ("b", "1.10", 1), ("a", "1.1", 2))
    }


def test_our_own_events_as_a_table(part):
    found = part("component,type,exposure,count,source\nc,failure,5,,a\nc,progress,9,,b\nc,interval,7,2,a\nc,close,,,")
    assert [(event.type, event.exposure, event.count, event.source) for event in found.events] == [
        *(("failure", 5, None, "a"), ("progress", 9, None, "b"), ("interval", 7, 2, "a"), ("close", 0, None, ""))
    ]


@pytest.mark.parametrize(
    ("content", "message", "hints", "settled"),
    [
        (
            "date\n01/02/2024\n02/02/2024",
            "day or the month first; settle it with --date-order",
            {"date_order": "dmy"},
            [0, 86400],
        ),
        (
            "date\n2024-01-01T00:00Z\n2024-01-01 02:00",
            "row 3.*no time zone.*--timezone",
            {"timezone": "UTC"},
            [0, 7200],
        ),
        (
            "FN,IF,FT\n1,1000,1\n2,2000,3",
            'row 2: the columns "FT".*"IF".*--times FT or --gaps IF',
            {"gaps": "if"},
            [1000, 3000],
        ),
        ("FT (ms),FT\n1,1\n9,2\n10,9", "disagree", {"times": "2"}, [1, 2, 9]),
        ("1,4\n2,3", "no header.*--times 1 --counts 2", {"times": "1", "counts": "2"}, [1, 2]),
        ("4\n3\n0\n1", "no header.*--counts 1", {"gaps": "1"}, [4, 7, 7, 8]),
        ("no;gap\n1;3\n2;1.146", 'row 3, column "gap".*--decimal', {"decimal": "comma"}, [3, 1149]),
        ("time\n5\n9\n2", "row 4.*--gaps time.*--sort", {"sort": True}, [2, 5, 9]),
        ("x,y\n1,2", 'none of its columns \\("x", "y"\\)', {"gaps": "y"}, [2]),
        ("week,bugs\n37,5\n38,2\n39,1", "--start 36", {"start": "36"}, [1, 2, 3]),
        ("week,oops\n1,9\n2,4\n3,1", '"oops" may hold counts.*--counts oops', {"counts": "oops"}, [1, 2, 3]),
        ("week,hours,bugs\n1,40,5\n2,45,2", "--gaps hours", {"gaps": "hours"}, [40, 85]),
        ("status,gap\nOK,1\nOpen,2", "--result-column none", {"result_column": "none"}, [1, 3]),
        ("service,gap\na,1\nb,2", None, {"component": "b"}, [2]),
        ("service,gap\na,1\nb,2", None, {"component": "all", "component_column": "none"}, [1, 3]),
        ("hours,bugs\n8,5\n8,2", "--gaps hours", {"gaps": "hours"}, [8, 16]),
        (table("t,failures", NUMBERS, NUMBERS), "may be cumulative", {"cumulative_counts": "failures"}, [*NUMBERS]),
        ("time\n1700000000\n1700000060", "epoch", {"dates": "time"}, [0, 60]),
        ("service,gap\nCart,1\ncart,2", 'row 3.*is nearly "Cart" of row 2', {"component_column": "service"}, [1, 2]),
        (
            "gap,who\n1,Zoë Noël Chloë\n2,".encode() + b"\xe9",
            "line 3 has a byte that is not UTF-8",
            {"encoding": "latin-1"},
            [1, 3],
        ),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_flag_that_settles_it(part, content, message, hints, settled):
    with pytest.raises(InputError, match=message or "is not among them"):
        part(content, component=None if message else "all")
    assert [event.exposure for event in part(content, **hints).events] == settled


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("no,gap\n1,3\n\n2,12x", 'row 4, column "gap": "12x" is not a number'),
        ("gap\n3\nn/a", 'row 3, column "gap": "n/a" is not a number'),
        ("gap\n3\nNaN", "is not a number"),
        ("gap\n3\n1e999", "is not a finite number"),
        ("no,gap\n1,-3", "is negative"),
        ("no,gap\n1,3\n2,", "row 3.*is empty"),
        ("no,gap\n1,3\n2,4\n3,1,200", "row 4 has 3 cells"),
        ("T,FC\n1,2.5", "not a whole number"),
        ("T,FC,CFC\n1,2,2\n2,3,6", "row 3.*disagree"),
        ("T,CFC\n1,5\n2,4", "less than the cumulative count before it"),
        ("date\n13/01/2024\n01/14/2024", "row 3.*has the month first"),
        ("date\n2024-01-01\nMarch 2024", "row 3.*not a whole date"),
        ("date\n2024-01-01\n2204-01-02", "row 3.*in the future"),
        ("date\n2024-01-01 10:00 IST", "known time zone"),
        ('gap,note\n1,"open\n2,x\n3,y', "row 2: a quotation mark is left open"),
        ("Hours\n1 2 8 1\n1 2 9 1", "row 3: interval 1 is repeated"),
        ("gap\n", "no rows"),
        (" \n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
        (b"PK\x03\x04broken", "cannot be read as a spreadsheet"),
    ],
)
def test_a_bad_cell_or_file_is_reported_with_its_place(part, content, message):
    with pytest.raises(InputError, match=rf"data\.csv: .*{message}"):
        part(content)


def test_a_workbook_is_read_whole_or_by_sheet(cli, tmp_path):
    with xlsxwriter.Workbook(
        tmp_path / "book.xlsx", {"default_date_format": "yyyy-mm-dd hh:mm", "remove_timezone": True}
    ) as book:
        book.add_worksheet("pump").write_column("B3", ["Rig 4", "Gap (h)", *GAPS])
        book.add_worksheet("valve").write_column("A1", ["Date", *MOMENTS])
        book.add_worksheet("notes").write_column("A1", ["Read me", "Nothing here"])
        book.add_worksheet("bad").write_column("A2", ["Gap", 1, 2, "oops"])
    result = cli.json("check", tmp_path / "book.xlsx")
    assert [(each["component"], each["exposure"], each["unit"]) for each in result["campaigns"]] == [
        *(("pump", TIMES[-1], "h"), ("valve", 400, "h"))
    ]
    assert cli.code == 2
    assert 'sheet "bad": row 5, column "Gap": "oops"' in cli.err
    assert 'passed over sheet "notes"' in result["read"][-1]
    assert cli.check(tmp_path / "book.xlsx", "--sheet", "Valve")["failures"] == 4


def test_units_are_converted_and_the_output_says_how_the_file_was_read(cli, monkeypatch):
    def piped(*words):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"Nr;TBF [min]\n1;90\n2;30,0")))
        return cli.json("check", "-", *words)

    result = piped("--mtbf", "2h")
    assert result["read"] == [
        'Read standard input: semicolon-separated, 2 rows; column "TBF [min]" as times between failures, '
        "in min; decimal commas."
    ]
    assert [result["campaigns"][0][name] for name in ("exposure", "objective", "unit")] == [120, 120, "min"]
    [converted] = piped("--unit", "h", "--mtbf", "90m")["campaigns"]
    assert (converted["exposure"], converted["objective"]) == (2, 1.5)


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    monkeypatch.setattr(Path, "open", lambda *given: pytest.fail("it was opened"))
    with pytest.raises(InputError, match="larger than the limit of 256 MiB"):
        read_file(tmp_path / "huge.csv", Hints())
