"""The files of the tools that this one replaces."""

import pytest

from monitor.models.fitting import Method, fit
from tests.support.data import shared, shared_stretches

SHEETS = {
    **{name: f"lyu_{name.lower()}" for name in "SYS1 SYS2 SYS3 CSR1 CSR2 CSR3 J1 J2 J3 J4 J5 SS1".split()},  # noqa: SIM905
    **{f"DATA{n}": f"lyu_data{n}" for n in (1, 3, 4, 5, 6, 7, 8, 9, 10, 14)},
    "S2": "musa_sys2",
    "S2IF": "musa_sys2",
    "S27": "musa_sys27",
    "CDS": "lyu_j3",
}
TWINS = [
    ("sfrat/model_data.csv", (), "lyu_sys1"),
    ("casre/S1.DAT", (), "lyu_sys1"),
    ("c-sfrat/ds1.csv", (), "csfrat_ds1"),
    ("c-sfrat/ds2.csv", (), "csfrat_ds2"),
    ("c-sfrat/ds2_mixed_header.csv", (), "csfrat_ds2"),
    ("c-sfrat/ds2_no_headers.csv", ("--times", 1, "--counts", 2), "csfrat_ds2"),
    ("c-sfrat/covariate_data.xlsx", ("--sheet", "DS1"), "csfrat_ds1"),
    ("c-sfrat/covariate_data.xlsx", ("--sheet", "DS2"), "csfrat_ds2"),
    ("sfrat/model_data.xlsx", ("--sheet", "SS3", "--gaps", "IF"), "musa_ss3"),
    *(("sfrat/model_data.xlsx", ("--sheet", sheet), twin) for sheet, twin in SHEETS.items()),
]


@pytest.mark.parametrize(("file", "flags", "twin"), TWINS)
def test_a_file_gives_the_fit_of_its_twin(cli, file, flags, twin):
    found = cli.check(shared("user-files", file), "--order", 1, *flags)["fit"]
    expected = fit(shared_stretches(twin, tail=False), Method())
    assert (found["status"], found["log_likelihood"]) == (expected.status, pytest.approx(expected.log_likelihood))
    assert (found["parameters"] or found["limit_parameters"]) == pytest.approx(expected.curve.parameters)


@pytest.mark.parametrize(("file", "count", "length"), [("FC_TEST.DAT", 1, 2), ("TBE_TEST.DAT", None, 1)])
def test_casres_samples_add_up(cli, file, count, length):
    path = shared("user-files", "casre", file)
    rows = [[float(cell) for cell in line.split()] for line in path.read_text().strip("\x1a\n").splitlines()[1:]]
    found = cli.check(path)
    assert found["failures"] == sum(row[count] if count else 1 for row in rows)
    assert found["exposure"] == pytest.approx(sum(row[length] for row in rows))


def test_sfrats_counts_of_sys1_add_up(cli):
    found = cli.check(shared("user-files", "sfrat", "model_data_DATA2.csv"))
    assert (found["failures"], found["exposure"]) == (136, 88682)


def test_sfrats_whole_workbook_is_read_but_for_two_sheets_with_their_causes(cli):
    result = cli.json("check", shared("user-files", "sfrat", "model_data.xlsx"))
    assert (len(result["campaigns"]), cli.code) == (31, 2)
    disagreeing, unordered = result["refused"]
    assert 'sheet "SS3": row 2: the columns "FT" (107.4) and "IF" (107400) disagree' in disagreeing
    assert 'sheet "DATA13": row 59, column "T"' in unordered
