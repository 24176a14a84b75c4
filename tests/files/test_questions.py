"""Whatever in a table could change the result is used, or shown to be harmless, or asked about."""

import json
import re
import shlex

import pytest
import xlsxwriter
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from monitor.sources.files.read import read_file
from monitor.sources.reading.hints import Hints
from tests.support.data import ROOT

SAMPLES = ROOT / "tests/samples/tables"


@pytest.fixture
def file(tmp_path):
    def write(content, name="data.csv"):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return tmp_path / name

    return write


def totals(cli, *words):
    found = cli.check(*words)
    return found["failures"], found["exposure"]


def offered(cli, *words):
    """The totals that each command in a question gives. They must all work."""
    assert cli("check", *words).code == 2, cli.out
    assert "The first rows were understood as:" in cli.err
    commands = [shlex.split(line)[2:] for line in cli.err.splitlines() if line.startswith("  sprt-monitor check")]
    assert commands
    return [totals(cli, *each) for each in commands]


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("preamble-months-counts.dat", "--mtbf 0.5", (270, 13)),
        ("preamble-gaps.dat", "--mtbf 100", (24, 2820)),
        ("preamble-gaps.dat", "--mtbf 1min --unit min", (24, 47)),
        ("unknown-time-column.csv", "--times relative_time --cumulative-counts saved_crashes", (3, 720)),
        ("status-0-1.csv", "--mtbf 5000 --gaps hours --result-column status", (2, 20100)),
        ("fleet-id-time-status.csv", "--mtbf 400 --source-column id --result-column status", (3, 2670)),
        ("fleet-id-time-status.csv", "--mtbf 400 --result-column status", (3, 2670)),
        ("result-succeeded.csv", "--mtbf 50h", (1, 221)),
        ("jira-mixed-types.csv", "--mtbf 200h --where 'issue type=Bug'", (2, 432)),
        ("jira-sprint.csv", "--mtbf 24h", (3, 168)),
        ("headerless-bugzilla.csv", "--mtbf 24h --dates 2", (10, 216)),
        ("github-issues.json", "--mtbf 24h --dates created_at", (2, 48)),
        ("rdc-workbook.xlsx", "--mtbf 8", (3, 21)),
        ("casre-seven-columns.dat", "--mtbf 10", (22, 224)),
        ("date-is-day-number.csv", "--mtbf 1", (3, 4)),
        ("deteriorating.csv", "--mtbf 100", (12, 1365)),
    ],
)
def test_a_sample_is_read_rightly(cli, name, flags, expected):
    assert totals(cli, SAMPLES / name, *shlex.split(flags)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "flags", "expected"),
    [
        ("unknown-time-column.csv", "--mtbf 100", (3, 720)),
        ("status-0-1.csv", "--mtbf 5000", (2, 20100)),
        ("status-0-1.csv", "--mtbf 5000 --gaps hours", (2, 20100)),
        ("status-0-1.csv", "--mtbf 5000 --result-column status", (2, 20100)),
        ("fleet-id-time-status.csv", "--mtbf 400", (3, 2670)),
        ("jira-mixed-types.csv", "--mtbf 200h", (2, 432)),
        ("headerless-bugzilla.csv", "--mtbf 24h", (10, 216)),
    ],
)
def test_the_first_command_in_a_samples_question_reads_it_rightly(cli, name, flags, expected):
    assert offered(cli, SAMPLES / name, *flags.split())[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "right"),
    [
        ("hours,found\n10,4\n25,0\n70,3", (7, 70)),
        ("gap,status,result\n1,success,failed\n2,success,passed", (1, 3)),
        ("week,Number\n1,4\n2,9\n3,0", (13, 3)),
        ("period,length,failures\nJan,100,0\nFeb,100,1\nQ1,200,1", (1, 200)),
        ("summary,resolved\na,2024-03-01\nb,2024-03-02", (2, 24)),
        ("date\n2024-03-01\n2024-03-02\n2024-03-03\n2023-03-04", (4, 365 * 24)),
        ("gap,conclusion\n5,success\n900,cancelled\n1,failure", (1, 6)),
        ("gap,hangs\n10,4\n25,2\n7,3", (9, 42)),
        ("week,bugs,hangs\n1,0,4\n2,1,2\n3,0,3", (9, 3)),
        ("week,bugs,effort\n1,3,0.5\n2,1,0.25\n3,0,0.125", (4, 0.875)),
        ("load,failures\n0.5,3\n0.25,1", (4, 0.75)),
        ("name,failures\nMarch,3\nApril,1", (4, 2)),
        ("time,failure\n5,0\n9,1\n12,1", (2, 12)),
        ("gap,state\n5,F\n9,S\n12,F", (2, 26)),
        ("gap,x\n5,good\n9,broken", (1, 14)),
        ("gap,result\n5,1\n9,0\n2,0", (1, 16)),
        ("gap,result\n5,1\n9,0\n2,0", (2, 16)),
        ("gap,result\n5,ok\n9,kaputt", (1, 14)),
        ("gap,exit code\n5,0\n9,137\n1,0", (1, 15)),
        ("gap,type\n5,repair\n9,inspection", (1, 14)),
        ("time,status\n5,failed\n9,censored\n12,censored", (1, 26)),
        ("unit,time\na,5\na,9\nb,2", (3, 11)),
        ("week,failures,result\n1,2,pass\n2,3,fail", (5, 2)),
        ("n,gap,who's $HOME\n1,5,3\n2,9,7\n3,1,2", (12, 15)),
        ("Times in hours.\nThe gaps are in minutes.\ngap\n30\n90", (2, 120)),
        ("created,resolution\n2024-03-01,Fixed\n2024-03-02,Duplicate\n2024-03-03,", (2, 48)),
        ('created,labels\n2024-03-01,"ui, kind/bug"\n2024-03-02,ui\n2024-03-03,kind/bug', (2, 48)),
        ("created,title,events\n2024-03-01,a,40\n2024-03-02,b,2", (42, 48)),
        ("A pump was run for a time\nand these are the results.\n\n4 12.5\n9 20.5\n11 31.5", (11, 31.5)),
    ],
)
def test_a_doubt_is_asked_about_with_commands_that_work(cli, file, content, right):
    assert pytest.approx(right) in offered(cli, file(content))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("run,gap,ticket id\n1,5,903\n2,9,911\n3,2,940", (3, 16)),
        ("gap,pressure\n5,1.25\n9,1.5", (2, 14)),
        ("gap,so far\n5,5\n9,14\n2,16", (3, 16)),
        ("gap,status\n5,Open\n9,Closed", (2, 14)),
        ("gap,status\n5,Open\n9,Failed QA", (2, 14)),
        ("gap,type\n5,crash\n9,hang", (2, 14)),
        ("created,summary,Rank\n2024-03-01,a,7\n2024-03-02,b,3", (2, 24)),
    ],
)
def test_a_harmless_column_is_named_and_left(cli, file, content, expected):
    assert totals(cli, file(content)) == expected
    assert "not used: " in json.loads(cli.out)["read"][0]


@pytest.mark.parametrize(
    ("heading", "failure", "other", "flags"),
    [
        ("status", "1", "0", ""),
        ("status", "F", "S", ""),
        ("result", "failed", "succeeded", ""),
        ("censored", "0", "1", ""),
        ("passed", "false", "true", ""),
        ("exit code", "-9", "0", ""),
        ("status", "0", "1", "--failure-values 0"),
        ("befund", "Ausfall", "in Ordnung", "--failure-values ausfall,defekt"),
        ("mark", "x", "", "--failure-values x"),
    ],
)
def test_a_named_column_of_results_is_obeyed(cli, file, heading, failure, other, flags):
    path = file(f"gap,{heading}\n1,{other}\n2,{failure}\n4,{other}")
    assert totals(cli, path, "--result-column", heading, *flags.split()) == (1, 7)


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("gap,result\n1,ok\n2,broken", "--failure-values kaputt", "has none of them"),
        ("gap,result\n1,failed\n2,faild", "--failure-values failed", "row 3.*is nearly one"),
        ("gap\n1", "--failure-values x", "needs a column of results"),
        ("gap,kind\n1,bug\n2,crash", "--where kind=bug,crsh", 'has no "crsh"'),
        ("gap,kind\n1,bug", "--where kind", "COLUMN=VALUE"),
        ("gap,kind\n1,bug", "--where kind!=bug", "keeps no row"),
        ("gap\n1", "--ignore-column x", 'no column "x" for --ignore-column'),
        ("gap\n1", "--gaps gap --counts gap", "both name"),
        ("t,d\n1,2024-03-01", "--times t --dates d", "leave one out"),
        ("gap (h)\n1", "--time-unit s", "is in h"),
        ("date\n2024-03-01", "--time-unit s", "--time-unit does not apply"),
        ("failures\n1", "--start 3", "--start does not apply"),
        ("gap\n1", "--sheet a", "--sheet does not apply"),
        ("gap\n1", "--count-retries", "--count-retries does not apply"),
        ('{"component": "a", "exposure": 1}', "--where a=b", "--where does not apply"),
        ('<testsuite><testcase name="a" time="1"/></testsuite>', "--gaps 1", "--gaps does not apply"),
        ("gap,unit\n1,h\n5,min", "", 'row 3.*"min" is not h'),
        ("time (µs)\n1", "--mtbf 1h", "is counted in"),
        ('{"nextPageToken": "x", "issues": [{"created": "2024-03-01"}]}', "", "is one page"),
        ("no,gap\n1,5\nSubtotal,5\n2,4", "", "row 3.*twice"),
        ('{"total": 70, "issues": [{"created": "2024-03-01"}]}', "", "1 of 70 records"),
    ],
)
def test_a_flag_that_cannot_be_obeyed_is_refused(cli, file, content, flags, message):
    assert cli("check", file(content), *flags.split()).code == 2
    assert re.search(message, cli.err)


DAYS = ["2024-03-01T00:00:00Z", "2024-03-02T00:00:00Z", "2024-03-04T00:00:00Z"]
KINDS = ["Bug", "Task", "Bug"]
EXPORTS = {
    "jira": {
        "total": 3,
        "issues": [
            {"key": "A", "fields": {"created": day, "issuetype": {"name": kind}, "summary": "s"}}
            for day, kind in zip(DAYS, KINDS, strict=True)
        ],
    },
    "azure devops": {
        "value": [
            {"id": n, "fields": {"System.CreatedDate": DAYS[n], "System.WorkItemType": KINDS[n], "System.Title": "s"}}
            for n in range(3)
        ]
    },
    "github": [
        {"created_at": day, "title": "s", "state": "open"} | ({"pull_request": {"url": "u"}} if kind == "Task" else {})
        for day, kind in zip(DAYS, KINDS, strict=True)
    ],
    "bugzilla": {
        "bugs": [
            {"component": "General", "creation_time": day, "type": kind.lower().replace("bug", "defect")}
            for day, kind in zip(DAYS, KINDS, strict=True)
        ]
    },
}


@pytest.mark.parametrize("tracker", EXPORTS)
def test_a_trackers_json_counts_only_its_bugs(cli, file, tracker):
    assert offered(cli, file(EXPORTS[tracker], "a.json"))[0] == (2, 72)


DESCRIBED = {
    "legend": "(time unit in weeks)\nColumn1: Time Interval\nColumn2: Number of Failures\n----\n1\t6\n2\t1\n3\t2",
    "side by side": "Time is\nreported in weeks.\n---\n T(i)  C(i)   T(i)  C(i)\n---\n 1  6   3  9\n 2  7",
    "two lines": "Set 2\n-----\n  C(i)     T(i)\n     (CPU time in Weeks)\n-----\n\n 6  1\n 7  2\n 9  3",
    "line of units": "S3\n=====\n T(i)  C(i)\n Weeks\n=====\n 1 6\n 2 7\n 3 9",
    "note at the foot": "t,failures\n1,6\n2,1\n3,2\nNote: times are in weeks",
    "setting": "Unit,weeks\nt,failures\n1,6\n2,1\n3,2",
    "column of units": "t,failures,unit\n1,6,w\n2,1,weeks\n3,2,w",
    "title of a csv": "Times in weeks\nt,failures\n1,6\n2,1\n3,2",
}


@pytest.mark.parametrize("form", DESCRIBED)
def test_the_text_above_a_table_gives_its_columns_and_unit(cli, file, form):
    assert totals(cli, file(DESCRIBED[form]), "--unit", "d") == (9, 21)


def test_an_incidents_number_is_no_count_and_its_duration_no_exposure(cli, file):
    assert totals(cli, file("incident,date,duration (min)\n1,2024-01-01,300\n2,2024-01-03,450")) == (2, 48)


def test_a_flag_gives_the_unit(cli, file):
    assert totals(cli, file("gap\n30\n90"), "--time-unit", "min", "--unit", "h") == (2, 2)


def test_failures_keep_their_signature_severity_and_message(cli, file):
    found = cli.check(
        file("gap,Cause,Priority,Summary\n1,leak,P1,Drips\n2,leak,P2,Pours"), "--signature-column", "cause"
    )
    assert found["causes"]["signatures"] == [{"name": "leak", "failures": 2}]
    assert "Pours" in cli.out


def test_an_intervals_rows_keep_their_severities(file):
    events = read_file(file("Hours\n1 3 8 1\n1 2 8 4\n2 1 8 4"), Hints()).parts[0].events
    kinds = [(each.exposure, each.severity, each.count) for event in events for each in event.by_kind()]
    assert kinds == [(8, "1", 3), (8, "4", 2), (16, "4", 1)]


def test_names_that_look_the_same_are_one(cli, file):
    assert totals(cli, file("service,rig,time\ncaf\xe9,A,1\n cafe\u0301\u00a0,A\u200b,3")) == (2, 3)


def test_a_sheet_of_unknown_numbers_is_not_passed_over(cli, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        book.add_worksheet("pump").write_column("A1", ["Gap", 900, 900])
        book.add_worksheet("valve").write_column("A1", ["Stunden", 1, 2, 1])
    assert cli("check", tmp_path / "a.xlsx", "--mtbf", 10).code == 2
    assert 'sheet "valve": none of its columns ("Stunden")' in cli.err
    assert offered(cli, tmp_path / "a.xlsx", "--sheet", "valve")[0] == (3, 4)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=25)
@given(st.lists(st.lists(st.integers(1, 500), min_size=1, max_size=4), min_size=2, max_size=5), st.randoms())
def test_units_add_up_in_any_order(cli, file, units, random):
    rows = [
        f"u{unit},{sum(gaps[: n + 1])},{'FS'[n == len(gaps) - 1]}"
        for unit, gaps in enumerate(units)
        for n in range(len(gaps))
    ]
    random.shuffle(rows)
    found = totals(cli, file("\n".join(["serial,age,status", *rows])), "--source-column", "serial", "--sort")
    assert found == (len(rows) - len(units), sum(map(sum, units)))
