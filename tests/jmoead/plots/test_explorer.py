"""The explorer, used in a real browser."""

import json
import re

import numpy as np
import pytest

from jmoead import Front, Problem, plots
from jmoead.variables import Binary, Choice, Integer, Permutation, Real, Simplex

MARKUP = '</script><img src=x onerror="document.title=1"><b>&amp;</b> $x^2$ %{y}'
F = np.array([[0.1, 10], [2, 2], [5, 1.5], [10, 1]], np.float32)
X = np.array([[0.5, 1, 0], [0.25, 2, 0], [0.75, 3, 1], [1, 4, 1]], np.float32)


def tubes(mass="mass", wall="wall", steel="steel"):
    variables = {wall: Real(0, 1), "ribs": Integer(0, 4), "metal": Choice(["tin", steel])}
    problem = Problem.from_numpy(None, variables=variables, objective_names=[mass, "sag"])
    return Front(X, F, problem.signature)


@pytest.fixture
def explore(tab, tmp_path):
    def opened(front, **options):
        plots.explorer(front, tmp_path / "front.html", **options)
        tab.goto((tmp_path / "front.html").as_uri())
        return tab

    return opened


def listed(tab):
    return [int(text) for text in tab.locator("#designs td:first-child").all_text_contents()]


def point_at(tab, place):
    box = tab.locator("#plot .scatterlayer .point").nth(place).bounding_box()
    tab.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    tab.locator("#plot .hovertext").wait_for()


def contents(path):
    return json.loads(re.search(r'application/json">(.*?)</script>', path.read_text("utf-8"))[1])


@pytest.mark.slow
def test_pointing_at_a_design_shows_its_values(explore):
    tab = explore(tubes())
    assert tab.inner_text("#chosen") == "Design 1, the knee"
    point_at(tab, 2)
    assert tab.inner_text("#chosen") == "Design 2"
    assert tab.locator("#design td").all_text_contents() == ["5", "1.5", "0.75", "3", "steel"]
    tab.locator("#designs tbody tr").first.hover()
    assert tab.locator("#design td").all_text_contents() == ["0.1", "10", "0.5", "1", "tin"]


@pytest.mark.slow
def test_filters_include_their_limits_and_combine(explore):
    tab = explore(tubes())
    mass, wall = (tab.get_by_role("group", name=name) for name in ("mass", "wall"))
    mass.get_by_label("to").fill("0.1")
    assert listed(tab) == [0]
    mass.get_by_label("to").fill("5")
    wall.get_by_label("from").fill("0.5")
    assert listed(tab) == [0, 2]
    tab.get_by_label("tin", exact=True).uncheck()
    assert listed(tab) == [2]
    assert tab.inner_text("#count") == "1 of 4 designs pass the filters."

    tab.select_option("#x", label="ribs")
    tab.select_option("#color", label="sag")
    assert tab.evaluate("plot.data.map((trace) => trace.x)") == [[1, 2, 4], [3]]
    tab.click("#reset")
    assert listed(tab) == [0, 1, 2, 3]


@pytest.mark.slow
def test_names_stay_text(explore):
    tab = explore(tubes(f"a{MARKUP}", f"b{MARKUP}", f"c{MARKUP}"), title=MARKUP)
    point_at(tab, 2)
    assert tab.title() == tab.inner_text("h1") == MARKUP
    assert tab.text_content("#plot .xtitle") == f"a{MARKUP} (minimised)"
    assert f"c{MARKUP}" in tab.locator("#plot .legendtext").all_text_contents()
    assert f"a{MARKUP}: 5" in tab.text_content("#plot .hovertext")
    assert f"b{MARKUP}" in tab.locator("#design th").all_text_contents()
    assert tab.locator("img, b").count() == 0


@pytest.mark.slow
def test_an_empty_front_says_so_and_one_point_is_drawn(explore):
    assert "empty" in explore(tubes()[:0]).inner_text("#count")
    assert explore(tubes()[:1]).locator("#plot .scatterlayer .point").count() == 1


@pytest.mark.slow
def test_close_values_keep_their_digits_and_means_their_errors(explore):
    f = np.array([[1e7 + 0.25, 2], [1e7 + 0.5, 1]])
    tab = explore(Front(X[:2], f, tubes().signature, np.full((2, 2), 0.03)))
    first_objective = tab.locator("#designs td:nth-child(2)").all_text_contents()
    assert first_objective == ["10000000.25 ± 0.03", "10000000.5 ± 0.03"]


def test_a_large_front_is_cut_down_but_keeps_its_extremes(tmp_path):
    problem = Problem.from_numpy(None, [0] * 60, 1, n_obj=3, maximize=[False, False, True])
    f = np.random.default_rng(0).random((20_000, 3))
    f[1, 1], f[2, 2] = -1, 2
    plots.explorer(Front(np.zeros((len(f), 60)), f, problem.signature), tmp_path / "front.html")
    page = contents(tmp_path / "front.html")
    assert {1, 2} < set(page["rows"]) and 5000 <= len(page["rows"]) <= 5003
    assert page["columns"][2]["values"] == f[page["rows"], 2].tolist()
    assert len(page["columns"]) == 3 + 50
    assert re.search("of the front's 20,000 designs.* 50 of 60 variables", " ".join(page["notes"]))


def test_bits_and_choices_are_options_in_their_own_order_and_other_kinds_numbers(tmp_path):
    variables = [Binary(), Choice([100, 20]), Integer(0, 1), Permutation(2), Simplex(2)]
    signature = Problem.from_numpy(None, variables=variables, n_obj=2).signature
    x = np.array([[1, 1, 1, 1, 0, 0.25, 0.75], [0, 0, 0, 0, 1, 1, 0]])
    plots.explorer(Front(x, F[:2], signature), tmp_path / "front.html")
    bit, choice, *numbers = contents(tmp_path / "front.html")["columns"][2:]
    assert (bit["values"], bit["options"]) == (["True", "False"], ["False", "True"])
    assert (choice["values"], choice["options"]) == (["20", "100"], ["100", "20"])
    assert [column["values"] for column in numbers] == x.T[2:].tolist()


def test_an_array_is_refused(tmp_path):
    with pytest.raises(TypeError, match="Front or a Result"):
        plots.explorer(F, tmp_path / "front.html")
