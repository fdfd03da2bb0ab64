"""The command for a visit to a GPU."""

import time

import jax
import pytest

from experiments.gpu import check, findings, main
from experiments.gpu.cell import Outcome
from jmoead.algorithms.registry import FACTORIES

TWO = ["--check", "--algorithm", "auto", "--algorithm", "rvea"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    page = tmp_path / "gpu.md"
    page.write_bytes(findings.PAGE.read_bytes())
    monkeypatch.setattr(findings, "PAGE", page)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def pretend(monkeypatch):
    """Put a function of a cell in place of its process, and list the cells that it is asked for."""

    def pretend(change=lambda cell: {}):
        asked = []

        def in_process(cell, seconds):
            asked.append(cell)
            usual = Outcome(tuple(range(1, 31)), "bits", 8 if cell.form == "cpu" else 0.25)
            return None if (fields := change(cell)) is None else usual._replace(**fields)

        monkeypatch.setattr(check, "in_process", in_process)
        return asked

    return pretend


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
def test_the_rehearsal_needs_neither_moocore_nor_plotly(folder, monkeypatch, capsys):
    for name in ("moocore", "plotly", "pymoo", "pygmo"):
        (folder / f"{name}.py").write_text("raise ImportError('Not installed.')")
    monkeypatch.setenv("PYTHONPATH", str(folder))
    manual = findings.PAGE.read_text("utf-8")

    assert main(["--rehearse", "--algorithm", "moead_ego"]) == 0
    printed = capsys.readouterr().out.strip()
    rows = [line.split(" | ") for line in printed.splitlines() if line.startswith("| moead")]
    assert [len(row) for row in rows] == [8, 10]
    assert all(0 < float(row[3]) < 1.5 and row[-1] == "yes |" for row in rows)
    assert printed in (folder / "out" / "gpu" / "gpu.md").read_text("utf-8")
    assert findings.PAGE.read_text("utf-8") == manual


def test_on_a_gpu_it_checks_all_times_three_sizes_and_writes_the_page(pretend, monkeypatch, capsys):
    monkeypatch.setattr(jax, "default_backend", lambda: "gpu")
    asked, before = pretend(), findings.PAGE.read_text("utf-8")
    assert main(["--check"]) == 0

    assert {cell.trial.algorithm for cell in asked if cell.purpose == "repeat"} == set(FACTORIES)
    timings = asked[-12:]
    assert {cell.purpose for cell in timings} == {"time"}
    assert {cell.trial.pop_size for cell in timings} == {100, 1000, 10_000}
    assert {cell.trial.n_seeds for cell in asked} == {30}
    after = findings.PAGE.read_text("utf-8")
    assert "| auto | dtlz2 | 1,000 | 15.5 | 1.000 | 1.00 | 8 | 0.25 | 32.0 | yes |" in after
    assert capsys.readouterr().out in after
    for side, heading in [(0, "\n## Measured"), (1, "\n## Rules in rounds")]:
        assert after.split(heading)[side] == before.split(heading)[side]


def test_without_a_gpu_it_claims_no_time(pretend, capsys):
    pretend()
    assert main(TWO) == 0
    printed = capsys.readouterr().out
    assert "no accelerator" in printed
    assert "(s)" not in printed


@pytest.mark.parametrize(
    ("form", "purpose", "fields"),
    [
        ("cpu", "check", {"igd": tuple(range(51, 81))}),
        ("accelerator", "repeat", {"bits": "others"}),
        ("accelerator", "check", {"error": "Out of memory."}),
    ],
)
def test_it_fails_on_another_igd_other_bits_or_an_error(pretend, capsys, form, purpose, fields):
    pretend(lambda cell: fields if (cell.trial[0], *cell[1:]) == ("auto", form, purpose) else {})
    assert main(TWO) == 1
    assert [row.split()[-2] for row in capsys.readouterr().out.splitlines()[-2:]] == ["NO", "yes"]


@pytest.mark.parametrize(("fields", "status"), [(None, 3), ({"error": "Killed."}, 1)])
def test_it_goes_on_with_what_was_cut_off_or_failed(pretend, folder, fields, status):
    pretend(lambda cell: fields if cell.trial.algorithm == "rvea" else {})
    assert main(TWO) == status
    with (folder / "out" / "gpu" / "cells.jsonl").open("a") as file:
        file.write('\n["torn')
    for wanted in (["rvea"] * 3, []):
        asked = pretend()
        assert main(TWO) == 0
        assert [cell.trial.algorithm for cell in asked] == wanted


def test_a_process_is_stopped_at_the_time_limit(capsys):
    start = time.monotonic()
    assert main([*TWO, "--minutes", str(20.5 / 60)]) == 3
    assert time.monotonic() - start < 20
    assert "goes on from here" in capsys.readouterr().err
