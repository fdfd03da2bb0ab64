import dataclasses
import enum
import pickle

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jmoead
from jmoead import Front, Problem
from jmoead.engine.initial import read_initial
from jmoead.files.points import read_points
from jmoead.problem.labels import columns_of
from jmoead.problem.sampling import probe_points
from jmoead.variables import Binary, Choice, Integer, Permutation, Real, Simplex

VARIABLES = {
    "width": Real(0.25, 1),
    "rate": Real(1e-6, 1, log=True),
    "ribs": Integer(0, 4),
    "material": Choice({"steel": 7.9, "oak": 0.7}),
    "parts": {"keep": Binary(2), "tour": Permutation(3)},
    "shares": Simplex(2),
}
NAMES = (
    "width rate ribs material parts.keep[0] parts.keep[1] parts.tour[0] parts.tour[1] "
    "parts.tour[2] shares[0] shares[1]"
)
X = [0.5, 0.125, 3, 1, 1, 0, 2, 0, 1, 0.25, 0.75]
VALUES = {
    "width": 0.5,
    "rate": 0.125,
    "ribs": 3,
    "material": 0.7,
    "parts": {"keep": [True, False], "tour": [2, 0, 1]},
    "shares": [0.25, 0.75],
}


def on_host(variables, function=lambda values: (0, 0), **options):
    return Problem.from_numpy(function, variables=variables, n_obj=2, **options)


def front_of(problem, x):
    x = np.array(x, float)
    return Front(x, np.column_stack([range(len(x)), range(len(x), 0, -1)]), problem.signature)


def as_lists(tree):
    return jax.tree.map(lambda leaf: np.asarray(leaf).tolist(), tree)


def test_columns_follow_the_order_in_which_the_variables_are_written():
    problem = on_host(VARIABLES)
    assert problem.signature.variable_names == tuple(NAMES.split())
    assert list(problem.decode(X)) == list(VARIABLES)
    assert as_lists(problem.decode(X)) == VALUES
    assert problem.encode(VALUES).tolist() == X


def test_a_jax_function_gets_each_kind_in_its_own_type():
    def objectives(v):
        assert list(v) == list(VARIABLES)
        assert v["parts"]["keep"].dtype == bool
        stops = jnp.array([10.0, 20, 30])[v["parts"]["tour"]]
        return {"mass": v["material"] * v["width"], "first": stops[0] + jnp.arange(5.0)[v["ribs"]]}

    problem = Problem(objectives, variables=VARIABLES, maximize={"first": True})
    assert problem.signature.objective_names == ("mass", "first")
    assert problem.signature.maximize == (False, True)
    np.testing.assert_allclose(problem.evaluate([X, X]), [[0.35, 33]] * 2, rtol=1e-6)
    np.testing.assert_allclose(problem.evaluate(VALUES), [0.35, 33], rtol=1e-6)


def test_a_jax_function_chooses_among_pytrees():
    metals = [
        {"density": 2.7, "moduli": np.array([70, 26])},
        {"density": 7.9, "moduli": np.array([210, 80])},
    ]
    problem = Problem(lambda m: (m["density"], m["moduli"][1]), variables=Choice(metals))
    np.testing.assert_allclose(problem.evaluate([[1], [0]]), [[7.9, 80], [2.7, 26]], rtol=1e-6)
    assert problem.decode([[1], [0]])["density"].tolist() == [7.9, 2.7]
    assert problem.encode(metals[1]).tolist() == [1]


class Solver(enum.Enum):
    FAST = 1
    EXACT = 2


def test_a_host_function_gets_the_very_objects():
    options, seen = [np.sin, None, Solver.EXACT, (64, 32), "007", 3], []
    problem = on_host(
        {"it": Choice(options), "n": Integer(0, 3)}, lambda v: (seen.append(v), (0, 0))[1]
    )
    x = [[place, 2] for place in range(len(options))]
    problem.evaluate(x)
    assert all(values["it"] is option for values, option in zip(seen, options, strict=True))
    assert type(seen[0]["n"]) is int
    assert problem.encode(seen).tolist() == x
    labels = ["sin", "None", "EXACT", "(64, 32)", "007", 3]
    assert front_of(problem, x).to_pandas()["it"].tolist() == labels


def test_a_vectorised_host_function_gets_a_row_for_each_point():
    def objectives(v):
        return {"cost": np.where(v["metal"] == "tin", 1, 5), "count": v["on"].sum(axis=1)}

    problem = on_host(
        {"metal": Choice(["tin", "gold"]), "on": Binary(2)}, objectives, vectorized=True
    )
    assert problem.evaluate([[1, 1, 1], [0, 0, 1], [0, 0, 0]]).tolist() == [[5, 2], [1, 1], [1, 0]]


def test_the_weights_of_a_model_are_variables(default_promotion):
    model = eqx.nn.MLP(2, "scalar", 3, 1, key=jax.random.key(0))
    variables = jax.tree.map(lambda w: Real(-1, 1, shape=w.shape) if eqx.is_array(w) else w, model)
    point = jnp.array([0.5, -1])
    problem = Problem(lambda net: (net(point), net.layers[0].bias.sum()), variables=variables)
    assert problem.n_var == 2 * 3 + 3 + 3 + 1
    assert problem.signature.variable_names[0] == "layers[0].weight[0,0]"
    x = problem.encode(model)
    np.testing.assert_allclose(problem.evaluate(x)[0], model(point), atol=1e-6)
    np.testing.assert_allclose(problem.decode(x)(point), model(point), atol=1e-6)


@pytest.mark.parametrize(
    ("variable", "words"),
    [
        (Choice([]), "at least one option"),
        (Choice("abc"), "list or a dict"),
        (Choice({1, 2}), "list or a dict"),
        (Choice([2.7, 2.7]), "listed twice"),
        (Choice(["steel", "oak"]), "only among numbers"),
        (Choice([np.zeros(2), np.zeros(3)]), "of one shape"),
        (Real(0, 1, log=True), "above 0"),
        (Real(-1, 1, log=True), "above 0"),
        (Real(1, 0), "reversed"),
        (Real(0, np.inf), "finite"),
        (Real("a", 1), "real numbers"),
        (Real([0, 0], 1, shape=3), "do not fit"),
        (Integer(0.2, 0.8), "no integer"),
        (Integer(0, 10**9), "skips integers"),
        (Binary(0), "at least 1"),
        (Permutation(2.5), "whole number"),
        (Simplex(0), "at least 1"),
        ((0, 1), "Declare it"),
        (Real, "Declare it"),
    ],
)
def test_a_wrong_declaration_names_its_variable(variable, words):
    with pytest.raises((ValueError, TypeError), match=f"variable 'beam.depth.*{words}"):
        Problem(lambda v: (0, 0), variables={"ok": Real(0, 1), "beam": {"depth": variable}})


@pytest.mark.parametrize("argument", ["lower", "upper", "integer", "variable_names"])
def test_variables_exclude_a_box(argument):
    with pytest.raises(ValueError, match=rf"\(depth\).*Leave out {argument}"):
        on_host({"depth": Real(0, 1)}, **{argument: [0]})


def test_a_problem_needs_one_or_the_other():
    with pytest.raises(TypeError, match="lower and upper, or else variables"):
        Problem(lambda x: x)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"width": 2}, "outside the bounds: width"),
        ({"ribs": 1.5}, "fraction in an integer variable: ribs"),
        ({"ribs": "two"}, "ribs must hold numbers"),
        ({"material": "tin"}, "material is 'tin', which is none of 'steel', 'oak'"),
        ({"material": 1}, "material is 1"),
        ({"parts": {"keep": [1, 0], "tour": [0, 0, 1]}}, "parts.tour must hold each integer"),
        ({"parts": {"keep": [1, 0]}}, "no value for the variable parts.tour"),
        ({"shares": [0.5, 0.6]}, "shares must sum to 1"),
        ({"shares": [1.0]}, r"shares must have shape \(2,\)"),
    ],
)
def test_a_starting_value_outside_its_kind_is_named(changes, words):
    with pytest.raises(ValueError, match=words):
        read_initial([VALUES, VALUES | changes], on_host(VARIABLES))


def test_starting_points_in_every_form_are_the_same():
    problem = on_host(VARIABLES)
    front = front_of(problem, [X, X])
    table, labelled = front.to_pandas(), VALUES | {"material": "oak"}
    forms = [X, X], [VALUES, labelled], front.variables, table, table[table.columns[::-1]]
    for form in (*forms, [solution.to_dict() for solution in front]):
        assert read_initial(form, problem).x.tolist() == [X, X]
        assert read_initial((form, front.f), problem).known.x.tolist() == [X, X]
    for form in (X, labelled, front[0].variables, front[0].to_dict(), table.iloc[0]):
        assert read_initial(form, problem).x.tolist() == [X]


def test_an_earlier_front_is_matched_by_the_labels_of_its_options():
    before, after = on_host(Choice(["tin", "gold"])), on_host(Choice(["lead", "gold", "tin"]))
    assert read_initial(front_of(before, [[0], [1]]), after).known.x.tolist() == [[2], [1]]
    with pytest.raises(ValueError, match="x is 'lead'"):
        read_initial(front_of(after, [[0]]), before)


def test_a_list_that_could_hold_options_or_positions_is_refused():
    problem = on_host([Real(0, 1), Choice([1, 2, 4])], lambda v: v)
    with pytest.raises(ValueError, match=r"x\[1\] could be an option or its position"):
        problem.evaluate([0.5, 2])
    assert problem.evaluate(problem.encode([0.5, 2])).tolist() == [0.5, 2]
    assert problem.evaluate(np.array([0.5, 2])).tolist() == problem.decode([0.5, 2]) == [0.5, 4]


def test_labelled_rows_are_decoded_by_name():
    problem = on_host({"width": Real(0, 1), "height": Real(0, 1)})
    decoded = problem.decode([pd.Series({"height": 0.25, "width": 0.5})])
    assert (decoded["width"].tolist(), decoded["height"].tolist()) == ([0.5], [0.25])


def test_a_result_with_other_options_is_not_polished():
    first, second = (on_host(Choice(options)).signature for options in ([1, 2], [2, 1]))
    with pytest.raises(ValueError, match="differ in their kinds or options"):
        columns_of(first, second, "the result", exact=True)


def test_a_solution_speaks_in_names_and_labels():
    solution = front_of(on_host({"metal": Choice({"oak": 0.7}), "on": Binary()}), [[0, 1]])[0]
    assert solution.variables == {"metal": 0.7, "on": True}
    assert repr(solution) == "Solution(f1=0, f2=1 at metal='oak', on=True)"


TEXTS = ["007", "=1+1", "50% & $x_1$", "a, b", "#1", "nan"]


def test_the_text_of_an_option_stays_text(tmp_path):
    problem = on_host({"grade": Choice(TEXTS), "on": Binary()})
    front = front_of(problem, [[place, place % 2] for place in range(len(TEXTS))])
    front.to_csv(tmp_path / "front.csv")
    table = pd.read_csv(tmp_path / "front.csv", dtype=str, keep_default_na=False)
    assert table["grade"].tolist() == [text.replace("=", "'=") for text in TEXTS]
    assert read_points(tmp_path / "front.csv", problem.signature).tolist() == front.x.tolist()
    assert r"50\% \& \$x\_1\$ & False" in front.to_latex()
    legend = jmoead.plots.front(front, color_by="grade").get_legend()
    assert legend.get_texts()[2].get_text() == r"grade = 50% & \$x_1\$"
    assert len(legend.get_texts()) == len(TEXTS)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("size;metal;on\n2,5;Gold;TRUE\n0,5;tin;no\n", "utf-8-sig"),
        ("Designs\n\nmetal\ton\tSize [mm]\r\ngold\t1\t2.5\r\ntin\t0\t0.5\r\n", "utf-16"),
        ("metal,on,size,note\n-,-,mm,\n gold ,yes,2.5,best\n# old\ntin,False,0.5,\n", "utf-8"),
    ],
)
def test_a_table_of_choices_is_read_as_people_save_it(tmp_path, text, encoding):
    variables = {"metal": Choice(["tin", "gold"]), "on": Binary(), "size": Choice([0.5, 2.5])}
    (tmp_path / "start.csv").write_bytes(text.encode(encoding))
    x = read_points(tmp_path / "start.csv", on_host(variables).signature)
    assert x.tolist() == [[1, 1, 1], [0, 0, 0]]


@pytest.mark.parametrize(
    ("text", "words"),
    [("metal,n\ntin,1\n1,2\n", "line 3: metal is '1'"), ("tin,1\ngold,2\n", "needs a header")],
)
def test_a_table_with_a_doubtful_choice_is_refused(tmp_path, text, words):
    (tmp_path / "start.csv").write_text(text)
    problem = on_host({"metal": Choice(["tin", "gold"]), "n": Integer(0, 5)})
    with pytest.raises(ValueError, match=words):
        read_points(tmp_path / "start.csv", problem.signature)


def test_colours_cut_a_real_variable_into_ranges():
    front = front_of(on_host({"width": Real(0, 10)}), np.arange(10)[:, None])
    texts = jmoead.plots.front(front, color_by="width").get_legend().get_texts()
    assert [text.get_text() for text in texts] == [
        f"width = {n} to {n + 1}" for n in (0, 2, 4, 6, 8)
    ]
    with pytest.raises(ValueError, match="Did you mean 'width'"):
        jmoead.plots.front(front, color_by="widht")


def test_random_points_are_even_for_each_kind():
    problem = on_host(VARIABLES | {"shares": Simplex(3), "many": Binary(9)})
    v = problem.decode(probe_points(6000, problem.lower, problem.upper, problem.signature))

    def assert_even(values, count):
        frequencies = np.unique(values, axis=0, return_counts=True)[1] / len(values)
        np.testing.assert_allclose(frequencies, np.full(count, 1 / count), atol=0.025)

    assert_even(np.floor(np.log10(v["rate"])), 6)
    assert_even(v["ribs"], 5)
    assert_even(v["material"], 2)
    assert_even(v["parts"]["tour"], 6)
    assert_even(v["many"].sum(axis=1), 10)
    assert_even(np.floor(4 * (1 - v["shares"][:, 0]) ** 2), 4)  # P(share > s) = (1 - s) ** 2


def test_a_dict_of_objectives_is_read_by_name():
    def objectives(x):
        return {"b": x[0], "a": 2 * x[0]}

    for make in (Problem, Problem.from_numpy):
        problem = make(objectives, [0], [9], objective_names=["a", "b"])
        assert problem.evaluate([3]).tolist() == [6, 3]
        with pytest.raises(ValueError, match=r"must have the keys \['a', 'c'\]"):
            make(objectives, [0], [9], objective_names=["a", "c"]).evaluate([3])
    with pytest.raises(ValueError, match="a name for each number"):
        Problem(lambda x: {"a": x, "b": x[0]}, [0, 0], 1)
    with pytest.raises(ValueError, match="Unknown objective 'c'"):
        Problem(objectives, [0], [9], maximize={"c": True})
    with pytest.raises(ValueError, match="Give objective_names"):
        Problem.from_numpy(objectives, [0], [9], 2, maximize={"a": True})
    with pytest.raises(ValueError, match="'a' repeats"):
        on_host({"a": Real(0, 1)}, lambda v: {"a": 0, "b": 1}).evaluate([0])


def test_pymoo_gets_its_mixed_variables():
    from pymoo.core import variable
    from pymoo.core.problem import ElementwiseProblem

    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            assert (type(x["n"]), type(x["on"])) == (int, bool)
            out["F"] = [x["size"] * x["n"], len(x["how"]) + x["on"]]

    kinds = {
        "size": variable.Real(bounds=(0, 5)),
        "n": variable.Integer(bounds=(0, 3)),
        "on": variable.Binary(),
        "how": variable.Choice(options=["add", "multiply"]),
    }
    problem = Problem.from_pymoo(Mixed(vars=kinds, n_obj=2))
    assert problem.evaluate([[1.5, 2, 1, 1], [1, 0, 0, 0]]).tolist() == [[3, 9], [0, 3]]
    assert problem.signature.variable_names == tuple(kinds)


def _mass_and_width(v):
    return v["material"] * v["width"], v["width"]


def test_a_problem_with_variables_can_be_pickled():
    problem = pickle.loads(pickle.dumps(Problem(_mass_and_width, variables=VARIABLES)))
    np.testing.assert_allclose(problem.evaluate(X), [0.35, 0.5], rtol=1e-6)


def test_problems_are_equal_only_with_equal_options():
    def structure(**changes):
        variables = VARIABLES | {"material": dataclasses.replace(VARIABLES["material"], **changes)}
        return jax.tree.structure(Problem(_mass_and_width, variables=variables))

    assert structure() == structure()
    assert structure() != structure(options={"steel": 7.8, "oak": 0.7})
    assert structure() != structure(options={"iron": 7.9, "oak": 0.7})
