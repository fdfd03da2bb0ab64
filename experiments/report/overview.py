"""docs/reproduction.md: every paper's tally, how to read its page, and batching."""

from pathlib import Path

from experiments import summaries
from experiments.papers import PAPERS
from experiments.report import batching, paper
from experiments.report.formats import wrapped
from jmoead.results.text_table import Table

_OPENING = """\
# Reproducing the papers

We repeat every entry, or *cell*, of the five papers' result tables, with their budgets and numbers
of runs, in float32. The published figures are their authors' work. These pages are written by
`python -m experiments report` from the per-seed values in `experiments/summaries/`;
[another page](experiments.md) shows how to repeat the runs."""

_RULES = """\
- **Met.** A cell is one method on one problem in one metric. It is met if our mean is better than
  the published one, or worse by no more than the larger of two published deviations and 10% (IGD)
  or 1% (hypervolume). GD is not judged, nor are published figures that are suspect or
  unreachable. A cell that a paper prints in two tables counts twice.
- **The protocol as printed** has the paper's sizes and operators, with its gaps filled as its page
  says.
- **The reading** answers what a paper leaves open or may misprint, for a whole suite at a time. Of
  the answers tried, it takes the one of least *misfit*: the geometric mean factor, up or down,
  between our IGD and the paper's in the rivals' columns. The paper's own method has no say. One
  answer for MOEA/D-AWA is chosen on other grounds, as its page says. A reading is an inference that
  no author has confirmed, and may contradict the text.
- **Departures** override a step that a paper prints; `as_printed=True` undoes them. A
  *reconstruction* fills a gap in a paper. Both were developed on the papers' own problems, with
  other seeds, so these tallies are not held-out results.
- **Ratios.** Our baselines are often better than a paper's, which makes a cell easier to meet. So
  each page sets a method's ratio to its baseline beside the paper's.
- **Claims** are tested by two-sided rank-sum tests at 5%, Holm-corrected over their problems.

## Reading the tables

| Sign | Meaning |
| --- | --- |
| a ± s (b) | Our mean and deviation, and the published mean. |
| **Bold** | A cell of the paper's own method that is not met. Its cause is listed on the page. |
| ↓ | Any other cell that is not met. |
| † | A published figure set aside as suspect or unreachable; the reasons end the page. |
| as read | The problem under the reading. One without such a row is the same in both tallies. |
| `printed_...` | The method with `as_printed=True`, judged by the method's published figure. |
| (k empty) | k runs found no feasible point, so the cell is not met. The mean omits them. |
| `uf1-100-300000/moead_gm` | A cell by problem, N, budget and method, as `--only` takes it. |"""


def render(folder: Path = summaries.FOLDER) -> str:
    """The whole page."""
    rows = []
    for key, study in PAPERS.items():
        summary = summaries.read(key, folder)
        for role, words in paper.ROLES.items():
            name = paper.PROSE[key]["name"] if role == "own" else ""
            rows.append([name, words, *paper.tallied(study, summary, role)])
    links = ", ".join(f"[{paper.PROSE[key]['name']}](papers/{key}.md)" for key in PAPERS)
    blocks = [
        _OPENING,
        wrapped(f"Each paper has a page: {links}."),
        "## Tally",
        Table(["Paper", "Cells met", *paper.PROTOCOLS.values()], rows).markdown(),
        _RULES,
        *batching.section(summaries.read("batching", folder)),
    ]
    return "\n\n".join(blocks) + "\n"
