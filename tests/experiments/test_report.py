import numpy as np
import pytest

from experiments import summaries
from experiments.auto import page as auto_page
from experiments.papers import PAPERS
from experiments.published import Figure
from experiments.report import AUTO_PAGE, PAGE, verdicts
from experiments.report.page import render


def test_the_page_of_auto_is_what_its_summaries_generate():
    assert AUTO_PAGE.read_text(encoding="utf-8") == auto_page.render()


def test_the_page_is_what_the_summaries_generate():
    assert PAGE.read_text(encoding="utf-8") == render(), "Run `python -m experiments report`."


@pytest.mark.parametrize(
    ("metric", "deviation", "met", "missed"),
    [
        ("igd", 0.01, [0.2, 1.099], [1.101, np.inf]),
        ("igd", 0.2, [1.399], [1.401]),
        ("hv", 0.001, [5, 0.991], [0.989]),
        ("hv", 0.1, [0.801], [0.799]),
    ],
)
def test_the_rule_takes_the_larger_allowance(metric, deviation, met, missed):
    figure = Figure(1.0, deviation)
    assert all(figure.admits(metric, mean) for mean in met)
    assert not any(figure.admits(metric, mean) for mean in missed)


def test_gd_and_doubted_cells_are_not_judged():
    judged = [entry.place for entry in verdicts.entries(PAPERS["imoeada"], {}) if entry.is_judged]
    assert {place.metric for place in judged} == {"igd", "hv"}
    assert {place.algorithm for place in judged} == {"imoead_da"}
    assert not {"uf4", "wfg6", "wfg8", "zdt1"} & {place.problem for place in judged}


def test_misses_causes_and_failed_claims_are_shown(tmp_path):
    for job in PAPERS["awg"].jobs:
        own = {"wfg42": 0.1, "wfg44": 0.5}.get(job.case.name, 2.0)
        level = own if job.method == "moead_awg" else 0.5
        summaries.record("awg", job, {"hv": level + np.arange(31) / 1000}, tmp_path)
    causes = tmp_path / "causes.toml"
    causes.write_text('[[cause]]\npaper = "awg"\nproblems = ["wfg42"]\ntext = "Made up."')
    page = render(tmp_path, causes)

    assert "| awg | moead_awg | 8 | 6 | 2 | 0 | 75.0% | **not reached** |" in page
    assert "| awa | moead_awa | 16 | 0 | 0 | 16 |  | incomplete |" in page
    assert "- `moead_awg` on `wfg42`. Made up." in page
    assert "- `moead_awg` on `wfg44`. No cause is recorded." in page
    outcome = "holds on wfg47, wfg48; does not hold (no difference) on wfg44; is reversed on wfg42"
    assert outcome in page


def test_a_misspelt_cause_is_refused(tmp_path):
    causes = tmp_path / "causes.toml"
    causes.write_text('[[cause]]\npaper = "awg"\nproblem = ["wfg42"]\ntext = "Made up."')
    with pytest.raises(ValueError, match="may have lists of problems"):
        verdicts.read_causes(causes)
