"""No measurement is lost or misplaced on its way from a sheet into a campaign."""

import contextlib
import io
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import jmoead
from jmoead.cli import laboratory
from jmoead.cli.app import app
from jmoead.cli.problem_source import load_problem
from jmoead.files.points import read_points
from jmoead.laboratory.campaign import Campaign

PROBLEMS = """
import jmoead
from jmoead.variables import Simplex

square = jmoead.Problem.from_numpy(None, [0, 0], 1, 2)
mixture = jmoead.Problem.from_numpy(None, [0, 0, 0], 100, 2, equalities=lambda x: x.sum() - 100)
shares = jmoead.Problem.from_numpy(None, variables={"s": Simplex(3)}, n_obj=2, n_constraints=1)
"""
HEADER = "design,x1,x2,f1,f2\n"

pytestmark = pytest.mark.xdist_group("laboratory")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("lab") / "benches.py"
    path.write_text(PROBLEMS)
    return path


@pytest.fixture
def tell(source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(sheet, *options, problem="square", status=0):
        Path("sheet.csv").write_text(sheet if type(sheet) is str else sheet.to_csv(index=False))
        arguments = ["tell", f"{source}:{problem}", "lab.npz", "sheet.csv", *options]
        outcome = CliRunner().invoke(app, arguments)
        assert outcome.exit_code == status, outcome.output
        return outcome.output

    return call


def measured(source, state="lab.npz", seed=0):
    shown = CliRunner().invoke(app, ["ask", f"{source}:square", state, "--seed", str(seed)]).stdout
    sheet = pd.read_csv(io.StringIO(shown))
    return sheet.assign(f1=sheet.x1, f2=1 - sheet.x1 * sheet.x2)


def stored(name):
    return jmoead.load("lab.npz").details[name]


@pytest.mark.parametrize(
    "note", ["cracked\nrepeated", "batch 3 # new", "3 # a,\n\n// b", '5" pipe']
)
@pytest.mark.parametrize("place", range(6))
def test_a_note_costs_no_row_wherever_it_stands(tell, note, place):
    table = pd.DataFrame({"design": "", "x1": [0.1, 0.3], "x2": 0.2, "f1": [3, 5], "f2": [4, 3]})
    table.insert(place, "note", note)
    assert "2 of 2 rows" in tell(table)
    assert stored("values").tolist() == [[3, 4], [5, 3]]


def test_a_first_column_of_notes_may_start_like_a_comment(tell):
    assert "2 of 2 rows" in tell("note,x1,x2,f1,f2\n#3 cracked,.1,.2,3,4\n% off,.3,.4,5,3\n")


@pytest.mark.parametrize(
    ("above", "below", "message"),
    [
        ("", "#2,.3,.4,5,3\n", "Line 3 has values, but is a comment"),
        (",.3,.4,5,3\n", "", "Line 1 has values, but stands above the header"),
        ("", ";.3;.4;5;3\n", "Line 3 (';.3;.4;5;3') is no design"),
    ],
)
def test_a_row_that_is_not_taken_is_named(tell, above, below, message):
    assert message in tell(above + HEADER + ",.1,.2,3,4\n" + below)


def test_two_commands_at_once_keep_the_rows_of_both(source, tmp_path, monkeypatch):
    """Each waits, once it has read the state, for the other to have read it too."""
    both_have_read, told = threading.Barrier(2), Campaign.told

    def told_slowly(*arguments):
        with contextlib.suppress(threading.BrokenBarrierError):
            both_have_read.wait(0.5)
        return told(*arguments)

    def tell(value):
        sheet = tmp_path / f"{value}.csv"
        sheet.write_text(f"{HEADER},{value},.2,{value},4\n")
        laboratory.tell(f"{source}:square", tmp_path / "lab.npz", sheet)

    load_problem(f"{source}:square")
    monkeypatch.setattr(Campaign, "told", told_slowly)
    monkeypatch.setattr(laboratory, "reported", contextlib.nullcontext)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(tell, [0.25, 0.5]))
    assert sorted(jmoead.load(tmp_path / "lab.npz").f[:, 0]) == [0.25, 0.5]


def test_another_campaigns_sheet_is_refused_unless_it_is_meant(tell, source):
    ours, theirs = measured(source), measured(source, "other.npz", seed=1)
    refusal = tell(theirs, status=1)
    assert "another campaign" in refusal and "--as-written" in refusal
    np.testing.assert_array_equal(stored("designs"), ours[["x1", "x2"]])
    assert tell(theirs, "--as-written").count("Changed") == 10
    np.testing.assert_array_equal(stored("designs"), theirs[["x1", "x2"]])


def test_slightly_other_settings_are_taken_and_reported(tell, source):
    sheet = measured(source)
    asked = sheet.x1[2]
    sheet["x1"] = 0.96 * sheet.x1 + 0.03
    report = tell(sheet)
    assert f"design 3 (line 4): x1 from {asked:.6g} to {sheet.x1[2]:.6g}\n" in report
    np.testing.assert_array_equal(stored("designs")[:, 0], sheet.x1)


def test_one_variable_may_be_held_at_any_value(tell, source):
    assert "10 of 10 rows" in tell(measured(source).assign(x2=1))


def test_rounded_rows_without_numbers_find_their_designs(tell, source):
    sheet = measured(source).drop(columns="design")
    tell(sheet[:3])
    report = tell(sheet[::-1].to_csv(index=False, float_format="%.2f"))
    assert "7 of 10 rows" in report and "Line 11 is design 1, as told before" in report
    assert stored("status").tolist() == [1] * 10
    np.testing.assert_allclose(stored("values"), sheet[["f1", "f2"]], atol=0.005)


def test_ones_own_design_takes_the_place_of_none_that_waits(tell, source):
    sheet = measured(source).round(2)[:2].astype({"design": object})
    sheet.loc[1, "design"] = ""
    tell(sheet)
    tell("x1,x2,f1,f2\n1,0,3,4\n")
    assert stored("status").tolist() == [1, *[0] * 9, 1, 1]


def test_a_mixture_may_miss_its_sum_by_its_rounding_and_no_more(tell):
    rows = "33.3,33.3,33.3,1,3\n33.2,33.3,33.3,2,2\n50,30,19.5,3,1\n"
    report = tell("x1,x2,x3,f1,f2\n" + rows, problem="mixture")
    assert "design 2 (line 3) breaks equality 1" in report and "design 3 (line 4)" in report
    tell("x1,x2,x3,f1,f2\n50,25,25,4,0\n", problem="mixture")
    assert jmoead.load("lab.npz").front().f.tolist() == [[1, 3], [4, 0]]


def test_rounded_shares_are_scaled_to_their_sum(tell, source):
    header, options = "s[0],s[1],s[2],f1,f2,g1\n", {"problem": "shares"}
    sheet = header + "0.333,0.333,0.333,1,2,0\n.5,.25,.25,2,1,0.5\n"
    assert "design 2 (line 3) breaks g1 by 0.5" in tell(sheet, **options)
    assert "0 of 2 rows" in tell(sheet, **options)
    np.testing.assert_allclose(stored("designs")[0], 1 / 3)
    starts = read_points("sheet.csv", load_problem(f"{source}:shares").signature)
    np.testing.assert_allclose(starts, stored("designs"))
    assert "must sum to 1" in tell(
        header + "0.5,0.3,0.19,1,2,0\n0.5,.3,.15,1,2,0", status=1, **options
    )


def test_a_state_that_holds_no_rounding_goes_on(tell):
    tell(HEADER + ",.1,.2,3,4\n")
    result = jmoead.load("lab.npz")
    del result.details["rounding"]
    result.save("lab.npz")
    assert "2 measured" in tell(HEADER + ",.3,.4,5,3\n")


def test_a_huge_sheet_is_refused(tell):
    assert "limit of 20 MB" in tell(HEADER + ",.1,.2,3,4\n" * 2_000_000, status=1)
