"""Some cells of the papers, really run, with their budgets and numbers of seeds."""

import pytest
from scipy.stats import mannwhitneyu

from experiments.papers import PAPERS
from experiments.protocol import Job, named
from experiments.report import verdicts

pytestmark = pytest.mark.slow


def table_and_job(study, problem, method):
    table = next(
        t for t in study.tables if method in t.methods and problem in {c.name for c in t.cases}
    )
    return table, Job(*named(table.cases, problem), method)


def scores(paper, problem, method):
    study = PAPERS[paper]
    _, job = table_and_job(study, problem, method)
    return job.case.score(study.cell(job).runs())


@pytest.mark.parametrize(
    ("paper", "problem", "method", "metric"),
    [
        ("awa", "zdt3", "moead_awa", "igd"),
        ("gm", "uf4", "moead_gm", "igd"),
        ("gm", "uf10", "moead_qde", "igd"),
        ("amr", "dtlz5", "moead_amr", "igd"),
        ("awg", "wfg42", "moead_awg", "hv"),
        ("imoeada", "dtlz5", "imoead_da", "igd"),
    ],
)
def test_a_published_cell_is_met(paper, problem, method, metric):
    study = PAPERS[paper]
    table, job = table_and_job(study, problem, method)
    summary = {(job.name, metric): scores(paper, problem, method)[metric]}
    cell = verdicts.entry(study, summary, table, job, metric)
    assert cell.is_judged
    assert not cell.lags, f"{cell.ours.mean()} against {cell.figure}"


@pytest.mark.parametrize(
    ("paper", "adapting", "fixed"),
    [("imoeada", "imoead_da", "imoead"), ("awa", "adaptive_moead", "niw_moead")],
)
def test_adaptation_does_a_regular_front_no_harm(paper, adapting, fixed):
    igd = (scores(paper, "dtlz2", method)["igd"] for method in (adapting, fixed))
    assert mannwhitneyu(*igd, alternative="greater").pvalue > 0.025


def test_adaptive_moead_spreads_a_front_with_a_peak_and_a_tail():
    igd = (scores("awa", "qi_f1", method)["igd"] for method in ("adaptive_moead", "niw_moead"))
    assert mannwhitneyu(*igd, alternative="less").pvalue < 0.025
