import dataclasses
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import problems
from experiments import runner, summaries
from experiments.__main__ import main
from experiments.batching import BATCHING
from experiments.papers import PAPERS
from experiments.protocol import Job
from experiments.sharing import stand_ins

pytestmark = pytest.mark.usefixtures("quick_compilation")

FIGURES = {
    "awa": {"fronts", "subproblems", "breakpoints"},
    "gm": {"fronts"},
    "amr": {"fronts", "subproblems"},
    "awg": {"fronts", "subproblems", "fitted"},
    "imoeada": {"fronts", "subproblems"},
    "batching": {"fronts"},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FIGURES)
def test_the_quick_form_runs_draws_and_records_nothing(name, tmp_path, monkeypatch):
    monkeypatch.setattr(summaries, "FOLDER", tmp_path / "summaries")
    assert main([name, "--quick", "--out", str(tmp_path)]) == 0
    assert {path.stem.split("-")[-1] for path in tmp_path.rglob("*.png")} == FIGURES[name]
    assert not summaries.FOLDER.exists()


def test_a_failing_cell_stops_no_other_and_a_finished_one_is_not_run_again(tmp_path, capsys):
    methods = {**BATCHING.methods, "broken": lambda case: 1 / 0}
    study = dataclasses.replace(runner.quick_form(BATCHING), methods=methods)
    (sound,) = study.quick
    broken = Job(sound.case, "broken")

    assert runner.run(study, [broken, sound], tmp_path / "cells", tmp_path) == [broken]
    first = capsys.readouterr()
    assert "ZeroDivisionError" in first.err
    assert "stored" not in first.out
    expected = sound.case.score(study.cell(sound).stored(tmp_path / "cells"))["igd"]
    np.testing.assert_allclose(
        summaries.read(study.key, tmp_path)[sound.name, "igd"], expected, 1e-4
    )

    for again in (False, True):
        runner.run(study, [sound], tmp_path / "cells", None, again=again)
        assert ("stored" in capsys.readouterr().out) != again


@pytest.mark.parametrize("count", [2, 3])
def test_shards_share_out_every_cell_once(count):
    jobs = PAPERS["gm"].jobs
    shards = [runner.select(jobs, shard=(number + 1, count)) for number in range(count)]
    assert sorted(job.name for shard in shards for job in shard) == sorted(j.name for j in jobs)
    programs = [runner.families(shard) for shard in shards]
    assert sum(map(len, programs)) == len(runner.families(PAPERS["gm"].jobs))
    assert np.ptp([len(families) for families in programs]) <= 1


def test_patterns_name_problems_methods_or_both(capsys):
    main(["gm", "--list", "--only", "uf1/m*q*", "--only", "cf10-*"])
    names = capsys.readouterr().out.split()
    assert names[:2] == ["uf1-100-300000/moead_qde", "uf1-100-300000/moead_qgm"]
    assert [name.split("-")[0] for name in names[2:]] == ["cf10"] * 7


@pytest.mark.parametrize("arguments", [["--shard", "0/2"], ["--shard", "2"], ["--only", "zdt1"]])
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(["gm", *arguments])


def test_writers_side_by_side_lose_no_cell(tmp_path):
    jobs = PAPERS["awg"].jobs
    scores = {"hv": np.array([0.5, np.inf])}
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda job: summaries.record("awg", job.name, scores, tmp_path), jobs))
    summary = summaries.read("awg", tmp_path)
    assert {name for name, _ in summary} == {job.name for job in jobs}
    assert all(values.tolist() == [0.5, np.inf] for values in summary.values())


@pytest.mark.slow
def test_the_quick_form_of_auto_runs_both_studies(tmp_path, capsys):
    assert main(["auto", "--quick", "--out", str(tmp_path)]) == 0
    assert len(list(tmp_path.rglob("*.npz"))) == 2
    assert "moead_de+choice: igd" in capsys.readouterr().out


@pytest.mark.slow
def test_the_quick_speed_benchmark_sets_each_peer_beside_us(capsys):
    assert main(["speed", "--quick"]) == 0
    rows = [line.split("|") for line in capsys.readouterr().out.splitlines() if "|" in line][2:]
    assert [row[2].strip() for row in rows][:3] == ["jmoead", "pygmo", "pymoo"]


@pytest.mark.slow
def test_a_stand_in_has_the_values_of_its_problem():
    originals = [problems.get(name, n_var=10) for name in ("cf2", "zdt1", "cf3", "uf1")]
    shared = stand_ins(originals)
    assert shared[0].objectives is shared[2].objectives is not shared[1].objectives
    x = np.random.default_rng(0).random((4, 10))
    for original, stand_in in zip(originals, shared, strict=True):
        for ours, theirs in zip(stand_in.evaluate_both(x), original.evaluate_both(x), strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-5)
