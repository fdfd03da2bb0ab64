"""Tables and progress as Jupyter shows them."""

import re
import sys
from xml.etree import ElementTree

import jax
import numpy as np
import pytest

import jmoead
from jmoead.variables import Choice, Real

RESULT_V1 = "tests/fixtures/result_v1.npz"


def rows(value):
    page = ElementTree.fromstring(value._repr_html_())
    return [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]


def test_a_front_shows_names_and_labels_as_text():
    variables = {"<b>": Real(0, 1), "metal": Choice(["tin", "<i>&"])}
    problem = jmoead.Problem.from_numpy(None, variables=variables, objective_names=["$", "sag"])
    x, f = np.array([[0.5, 1]]), np.array([[1 / 3, 2]])
    front = jmoead.Front(x, f, problem.signature, np.array([[0.01, 0.5]]))
    header = ["", "$", "sag", "<b>", "metal"]
    assert rows(front) == [header, ["0", "0.333333 ± 0.01", "2 ± 0.5", "0.5", "<i>&"]]
    assert rows(front[:0]) == [header]


def test_a_large_front_shows_its_ends_and_its_first_variables():
    signature = jmoead.Problem.from_numpy(None, [0] * 500, 1, n_obj=2).signature
    header, *body = rows(jmoead.Front(np.zeros((1000, 500)), np.ones((1000, 2)), signature))
    assert header == ["", "f1", "f2", *(f"x{i}" for i in range(1, 11)), "…"]
    assert [row[0] for row in body] == [*"01234…", *map(str, range(995, 1000))]
    assert {len(row) for row in body} == {len(header)}


def test_a_sweep_has_a_row_for_each_run_and_one_run_its_front(request):
    sweep = jmoead.load(request.config.rootpath / RESULT_V1)
    assert [row[:5] for row in rows(sweep)[1:]] == [
        ["0", "time", "10", "0", "2"],
        ["1", "infeasible", "20", "0", "0"],
        ["2", "failed", "20", "20", "0"],
    ]
    assert rows(sweep)[1][5:] == ["0.333333 to 3", "2 to 4"]
    assert [row[1:3] for row in rows(sweep[0])[1:]] == [["0.333333", "2"], ["3", "4"]]
    nested = jax.tree.map(lambda leaf: np.stack([leaf, leaf]), sweep)
    assert rows(nested)[-1][:2] == ["1, 2", "failed"]
    assert jax.eval_shape(lambda result: result, sweep)._repr_html_() is None


def test_a_comparison_has_its_best_mean_in_bold():
    igd = np.array([[[5.0, 6, 7, 8], [1, 2, 3, 4]]])
    table = jmoead.Comparison(("<beam>",), ("a", "b"), "igd", igd, np.isinf(igd), "a")
    assert rows(table)[1] == ["<beam>", "6.500e+00 ± 1.3e+00", "2.500e+00 ± 1.3e+00 +"]
    assert re.findall("<b>(.....)", table._repr_html_()) == ["2.500"]


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
def test_a_real_kernel_shows_bars_and_tables(tmp_path):
    import nbformat
    from nbclient import NotebookClient

    cells = [
        f"import sys, jmoead; assert sys.prefix == {sys.prefix!r}\n"
        "problem = jmoead.Problem(lambda x: (x[0], 1 - x[0]), [0], [1], name='<line>')",
        "jmoead.minimize(problem, jmoead.moead(10), evaluations=200, progress=True)",
        "jmoead.compare(jmoead.moead(10), problem, evaluations=200, seeds=2, progress=True)",
    ]
    notebook = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    for cell, total in zip(notebook.cells[1:], (200, 1), strict=True):
        bar, table = (output["data"]["text/html"] for output in cell.outputs)
        assert bar.startswith(f'<progress value="{total}" max="{total}">')
        assert "<table>" in table
        assert "<line>" not in bar + table
