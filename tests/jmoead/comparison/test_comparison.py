import csv
import io

import numpy as np
import pytest

from jmoead.comparison import Comparison

RISING = np.arange(1.0, 7.0)


def table(values, indicator="igd", problems=None, algorithms=None):
    values = np.array(values, float)
    problems = problems or tuple(f"p{i}" for i in range(values.shape[0]))
    algorithms = algorithms or tuple("abc"[: values.shape[1]])
    return Comparison(problems, algorithms, indicator, values, np.isinf(values), algorithms[0])


def test_marks_and_ranks_follow_the_indicators_direction():
    values = [[RISING + 10, RISING, RISING + 20]] * 2
    low, high = table(values), table(values, "hypervolume")
    assert list(low.to_pandas().verdict[:3]) == ["baseline", "better", "worse"]
    assert list(high.to_pandas().verdict[:3]) == ["baseline", "worse", "better"]
    assert low.mean_ranks == {"a": 2, "b": 1, "c": 3}
    assert high.mean_ranks == {"a": 2, "b": 3, "c": 1}
    assert "| p0 | 1.350e+01 ± 1.9e+00 | **3.500e+00 ± 1.9e+00 +** |" in low.to_markdown()
    assert "| baseline | 2/0/0 | 0/0/2 |" in low.to_markdown()
    assert "Friedman" in low.to_text()


def test_the_frame_and_the_csv_agree():
    comparison = table([[RISING, RISING + 10]])
    frame, rows = comparison.to_pandas(), list(csv.DictReader(io.StringIO(comparison.to_csv())))
    assert [float(row["mean"]) for row in rows] == list(frame["mean"]) == [3.5, 13.5]
    assert frame["std"][0] == pytest.approx(3.5**0.5)
    assert float(rows[1]["p_value"]) == pytest.approx(2 / 924)
    assert rows[0]["p_value"] == ""


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 2, 1), (2, 3, 1), (3, 2, 5), (2, 3, 5)])
@pytest.mark.parametrize("value", [1.0, np.inf])
@pytest.mark.filterwarnings("error")
def test_ties_and_small_tables_print_no_nan(shape, value):
    comparison = table(np.full(shape, value))
    for form in (repr, Comparison.to_markdown, Comparison.to_latex, Comparison.to_csv):
        assert "nan" not in form(comparison)
    assert set(comparison.to_pandas().verdict) <= {"baseline", "similar"}


def test_empty_runs_are_counted_and_left_out_of_the_mean():
    text = table([[[1, 3, np.inf], [np.inf] * 3]]).to_text()
    assert "2.000e+00 ± 1.4e+00 (1 empty)" in text
    assert "no feasible point" in text


def test_names_are_escaped_in_every_format():
    names = ('=SUM(A1),"x"', "a|b_c & <i>*5%*\n\x1b[31m")
    comparison = table([[RISING, RISING]], problems=(r"[\input{x}] #1 ~^$",), algorithms=names)

    assert "\x1b" not in comparison.to_text()
    assert r"*5%*\n\x1b[31m" in comparison.to_text().splitlines()[0]
    assert r"| a\|b_c &amp; &lt;i&gt;\*5%\*\\n\\x1b\[31m |" in comparison.to_markdown()
    latex = comparison.to_latex()
    assert r"{[}\textbackslash{}input\{x\}] \#1 \textasciitilde{}\textasciicircum{}\$ &" in latex
    assert r"a\textbar{}b\_c \& " in latex
    assert latex.isascii()
    rows = list(csv.DictReader(io.StringIO(comparison.to_csv())))
    assert len(rows) == 2
    assert rows[0]["algorithm"] == "'" + names[0]
    assert tuple(comparison.to_pandas().algorithm) == names
