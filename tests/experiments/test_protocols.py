import csv

import numpy as np
import pytest

from experiments import measures, published
from experiments.batching import BATCHING
from experiments.papers import PAPERS
from experiments.protocol import named
from experiments.report.verdicts import entries
from jmoead.comparison.cell import Runs

STUDIES = pytest.mark.parametrize("study", [*PAPERS.values(), BATCHING], ids=lambda s: s.key)


def case_of(paper, name):
    return next(case for case in PAPERS[paper].cases if case.name == name)


def score(case, points):
    runs = Runs(points[None], np.ones((1, len(points)), bool), {})
    return {metric: values[0] for metric, values in case.score(runs).items()}


def test_every_published_cell_has_a_run():
    planned = {entry.place for study in PAPERS.values() for entry in entries(study, {})}
    assert {place for place in published.figures() if place.metric != "cpu_seconds"} <= planned


def test_the_figures_and_sizes_are_those_of_the_outside_transcript(shared):
    with (shared / "spec" / "published.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == len(published.figures())
    for row in rows:
        figure = published.figures()[published.Place(*map(row.get, published.Place._fields))]
        np.testing.assert_equal(figure[:2], (float(row["mean"]), float(row["std"] or "nan")))
        assert bool(figure.doubt) == ("suspect:" in row["note"] or "unreachable:" in row["note"])
        if row["metric"] != "cpu_seconds":
            table = next(t for t in PAPERS[row["paper"]].tables if t.number == row["table"])
            (case,) = named(table.cases, row["problem"])
            assert case.evaluations == int(row["evaluations"])
            assert row["pop_size"] in ("", str(case.pop_size))


@STUDIES
def test_cells_have_distinct_names_and_every_method_builds(study):
    assert len({job.name for job in study.jobs}) == len(study.jobs)
    for job in study.jobs:
        assert study.methods[job.method](job.case).pop_size in (job.case.pop_size, 325)


@pytest.mark.slow
@STUDIES
def test_every_reference_set_fits_its_problem(study):
    for case in {job.case for job in study.jobs}:
        assert case.reference().shape[1] == case.problem().n_obj


@STUDIES
def test_every_answer_covers_the_whole_suite_of_a_table(study):
    for question in study.questions:
        printed, *others = question.answers.values()
        assert any(set(printed) <= set(table.cases) for table in study.tables)
        assert all([c.name for c in cases] == [c.name for c in printed] for cases in others)


def test_equal_settings_share_one_stored_cell():
    def files(paper, problem, method):
        jobs = (j for j in PAPERS[paper].jobs if (j.case.name, j.method) == (problem, method))
        return {PAPERS[paper].cell(job).file_name for job in jobs}

    assert files("imoeada", "uf8", "moead") >= files("imoeada", "uf8", "moead2") != set()
    assert files("awa", "zdt1", "moead_awa") == files("imoeada", "zdt1", "moead_awa")
    assert len(files("awa", "qi_f2", "moead_awa")) == 1  # Only the reference set is read otherwise.
    assert files("awa", "qi_f1", "moead_awa") != files("awa", "qi_f1", "printed_wag")


@pytest.mark.parametrize(
    ("paper", "name", "volume"),
    [
        ("amr", "zdt1", 1.21 - 1 / 3 / 1.21),  # The area under 1 - √x is 1 / 3.
        ("awg", "wfg41", 1.44 - np.pi / 4),
        ("imoeada", "wfg4", 8 * (1.21 - np.pi / 4)),
        ("imoeada", "dtlz1", 0.5**3 * 5 / 6),
    ],
)
def test_hypervolume_of_a_true_front(paper, name, volume):
    case = case_of(paper, name)
    assert score(case, case.reference())["hv"] == pytest.approx(volume, rel=0.005)


def test_the_lattice_gives_the_published_nsga3_cells():
    """NSGA-III converges onto its 325 rays, so this ties amr's conventions to its figures."""
    case = case_of("amr", "dtlz2")
    scores = score(case, case.true_front(325))
    assert scores == {"igd": pytest.approx(2.722e-2, 1e-3), "hv": pytest.approx(0.9135, 1e-3)}


def test_the_cut_keeps_a_spread_of_the_non_dominated_points():
    t = np.linspace(0, 1, 101)
    kept = measures.FarthestPoints(5)(np.vstack([np.column_stack([t, 1 - t]), [[9, 9]]]))
    np.testing.assert_allclose(np.sort(kept[:, 0]), [0, 0.25, 0.5, 0.75, 1])


def test_root_sum_gd():
    assert measures.root_sum_gd(np.array([[3.0, 0], [0, 4]]), np.zeros((1, 2))) == 2.5


def test_the_breakpoints_of_zdt3_are_the_inner_ends_of_its_pieces():
    ends = [0.0830, 0.1822, 0.2578, 0.4093, 0.4539, 0.6184, 0.6525, 0.8233]
    found = measures.breakpoints(case_of("awa", "zdt3").reference())
    np.testing.assert_allclose(found[:, 0], ends, atol=1e-4)


def test_the_best_published_mean_leaves_out_unreachable_cells():
    assert published.best(PAPERS["imoeada"], case_of("imoeada", "zdt1"), "igd") == 3.674e-3
    assert published.best(PAPERS["awg"], case_of("awg", "wfg41"), "hv") == 0.6352
