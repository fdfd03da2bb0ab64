"""A JAX problem means what its author wrote, at the moment when it was made."""

import copy
import dataclasses
import pickle
import random
import types

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import problems
from jmoead import Problem
from jmoead.variables import Choice, Integer

pytestmark = pytest.mark.filterwarnings("error")

ONE = [[1.0]]


def make(function, n_var=1, **options):
    return Problem(function, [0] * n_var, 1, **options)


def first(problem, x=ONE):
    return float(problem.evaluate(x)[0, 0])


def share_code(*some):
    """Compiled code is keyed by the structure of its arguments."""
    return len({jax.tree.structure(problem) for problem in some}) == 1


@pytest.mark.parametrize(
    ("setup", "value", "change"),
    [
        ("a = 1.", "a * x[0]", "a = 5."),
        ("a = {'b': [1.]}", "a['b'][0] * x[0]", "a['b'][0] = 5."),
        ("class A: b = 1.\na = A()", "a.b * x[0]", "A.b = 5."),
        ("a = np.ones(1)", "(x * a)[0]", "a[0] = 5"),
        ("a = np.ones(1, np.float32)", "(x * a)[0]", "a[0] = 5"),
        ("a = np.ones((), np.float32)", "x[0] * a", "a[...] = 5"),
        ("a = 1.\ng = jax.jit(lambda y: a * y)", "g(x[0])", "a = 5."),
        ("m = type(np)('m')\nm.a = 1.\ng = jax.jit(lambda: m.a)", "m and g()", "m.a = 5."),
        ("a = np.ones(1)\ng = jax.jit(lambda y: y * a)", "g(x)[0]", "a[0] = 5"),
        ("a = np.ones(1, 'f')\ng = jax.jit(lambda y: y * a)", "g(x)[0]", "a[0] = 5"),
        ("a = 1.\ng = lambda i, y: a * y", "jax.lax.fori_loop(0, 1, g, x[0])", "a = 5."),
        ("a = np.ones(1)\ng = lambda y: y * a", "jax.lax.cond(x[0] > 0, g, g, x)[0]", "a[0] = 5"),
    ],
)
def test_a_new_problem_sees_a_change_and_an_old_one_does_not(setup, value, change):
    scope = {"np": np, "jax": jax}
    exec(f"{setup}\ndef f(x): return {value}, -x[0]", scope)
    old, unchanged = make(scope["f"]), make(scope["f"])
    exec(change, scope)
    new = make(scope["f"])
    assert (first(old), first(new), first(copy.deepcopy(old))) == (1, 5, 1)
    assert share_code(old, unchanged)
    assert new.objectives is scope["f"]


def test_an_old_copy_that_no_cache_holds_is_refused_and_left_as_it_is():
    table = np.ones(1)
    held = jax.make_jaxpr(lambda x: x * table)(np.float32([1]))
    table[0] = 5
    with pytest.raises(ValueError, match=r"shape \(1,\) was changed in place"):
        make(lambda x: ((x * table)[0], -x[0]))
    assert jax.extend.core.jaxpr_as_fun(held)(np.float32([1]))[0] == 1


@dataclasses.dataclass
class Line:
    slope: np.ndarray

    def __call__(self, x):
        return self.slope @ x, -x[0]


class Network(eqx.Module):
    slope: jax.Array

    def __call__(self, x):
        return jax.nn.relu(self.slope @ x), -x[0]


@pytest.mark.parametrize("kind", [Line, Network])
def test_objects_with_arrays_are_functions(kind):
    two, again, three = (
        make(kind(jnp.full(1, a)), constraints=kind(jnp.ones(1))) for a in (2, 2, 3)
    )
    assert (first(two), first(three), first(pickle.loads(pickle.dumps(three)))) == (2, 3, 3)
    assert two.evaluate_constraints(ONE).tolist() == [[1, -1]]
    assert share_code(two, again)


def test_params_of_another_shape_tell_functions_apart():
    def total(count):
        return make(lambda x, p: (p[:count].sum() * x[0], -x[0]), params=np.ones(2))

    evaluate = jax.jit(lambda problem: problem.evaluate(ONE)[0, 0])
    assert [evaluate(total(count).with_params(np.ones(4))) for count in (2, 4)] == [2, 4]
    problem = total(2)
    assert share_code(problem, problem.with_params(np.zeros(2)))
    batch = problem.with_params(np.array([[1.0, 2], [3, 4]]))
    values = jax.vmap(lambda p: batch.with_params(p).evaluate(ONE)[0, 0])(batch.params)
    assert values.tolist() == [3, 7]


def test_a_later_precision_gets_all_digits():
    shift = np.array([1e-12])
    problem = make(lambda x: ((x + shift)[0], -x[0]))
    assert first(problem) == 1
    with jax.enable_x64():
        assert first(problem) == 1 + 1e-12


def test_a_captured_tracer_keeps_its_derivative():
    def value(a):
        return make(lambda x: (a**2 * x[0], -x[0])).evaluate(ONE)[0, 0]

    assert jax.jit(jax.vmap(jax.grad(value)))(jnp.array([1.0, 3.0])).tolist() == [2, 6]


@pytest.mark.parametrize("forward", [True, False])
def test_derivative_rules_tell_functions_apart(forward):
    def with_slope(slope):
        if forward:
            rounded = jax.custom_jvp(jnp.floor)
            rounded.defjvp(lambda y, dy: (jnp.floor(y[0]), slope * dy[0]))
        else:
            rounded = jax.custom_vjp(lambda y: jnp.floor(y))
            rounded.defvjp(lambda y: (jnp.floor(y), None), lambda _, dy: (slope * dy,))
        return make(lambda x: (rounded(x[0]), -x[0]))

    slopes = [jax.grad(lambda x, a=a: with_slope(a).evaluate(x)[0])(jnp.ones(1)) for a in (2, 3)]
    assert np.ravel(slopes).tolist() == [2, 3]
    assert share_code(with_slope(2), with_slope(2))


def test_callbacks_tell_functions_apart():
    model = types.SimpleNamespace(factor=2, log=[])

    def function(x):
        factor = model.factor
        jax.debug.callback(model.log.append, x[0])
        return jax.pure_callback(lambda y: factor * y, x[0], x[0], vmap_method="sequential"), -x[0]

    assert share_code(make(function), make(function))
    for factor in (2, 2, 3):
        model.factor, model.log = factor, []
        assert first(make(function)) == factor
        jax.effects_barrier()
        assert len(model.log) == 1


@pytest.mark.parametrize(
    ("value", "index"),
    [
        (lambda x, p: x[2], 2),
        (lambda x, p: x[-3], -3),
        (lambda x, p: x[1:][1], 1),
        (lambda x, p: p[0, 3], 3),
        (lambda x, p: p[:, 4].sum(), 4),
        (lambda x, p: x[np.array([0, 5])].sum(), 5),
        (lambda x, p: p[jnp.array([0, 0]), jnp.array([1, -4])].sum(), -4),
        (lambda x, p: x[jnp.arange(2) + 1].sum(), 2),
        (lambda x, p: sum(x[i + 1] - x[i] for i in range(2)), 2),
        (lambda x, p: sum(x[i] for i in jnp.arange(3)), 2),
        (lambda x, p: jax.jit(lambda y, i: y[i])(x, 7), 7),
        (lambda x, p: jax.vmap(lambda row: row[3])(p).sum(), 3),
        (lambda x, p: jax.lax.fori_loop(0, 2, lambda _, total: total + x[2], 0.0), 2),
    ],
)
def test_a_constant_index_out_of_range_is_an_error(value, index):
    with pytest.raises(IndexError, match=rf"index {index} is out of bounds.*test_traced.py"):
        make(lambda x, p: (value(x, p), x[0]), 2, params=np.ones((1, 3)))


def test_legal_indices_raise_no_alarm():
    def function(x):
        far = jnp.array([0, 5])
        return (
            x[-2] + x[1:9].sum() + x[np.array([-1, 1])].sum() + x[(9 * x[0]).astype(int)],
            x.at[far[1]].get(mode="clip") + x.at[far].get(mode="fill", fill_value=0).sum(),
            jnp.take(x, far, mode="wrap").sum() + jax.lax.dynamic_slice(x, (5,), (1,)),
            x[jnp.minimum(far, 1)].sum() + x[far % 2].sum() + x.at[5].set(0, mode="drop").sum(),
            jax.lax.fori_loop(0, 2, lambda i, total: total + jnp.where(i < 1, x[i + 1], 0), 0.0),
        )

    assert make(function, 2).n_obj == 5


GENERATOR = np.random.default_rng(0)


@pytest.mark.parametrize(
    "draw",
    [
        lambda: np.random.normal(),  # noqa: NPY002
        lambda: random.random(),
        lambda: GENERATOR.normal(),
        lambda: np.random.default_rng().normal(),
        lambda: 0.123 + (GENERATOR.random() > 2),
    ],
)
def test_noise_that_is_drawn_once_is_warned_of(draw):
    with pytest.warns(UserWarning, match="one draw serves every point.*from_numpy"):
        make(lambda x: (x[0] + draw(), -x[0]))


def test_a_seeded_sample_is_no_noise():
    make(lambda x: (x[0] + np.random.default_rng(1).normal(), jax.random.normal(jax.random.key(0))))


@pytest.mark.parametrize("constraints", [lambda x: x[0] > 0.5, lambda x: (x[0] > 0.5, x - 2)])
def test_a_bool_is_read_as_violated_with_a_warning(constraints):
    with pytest.warns(UserWarning, match="True .1. is read as violated") as caught:
        problem = make(Line(np.ones(1)), constraints=constraints)
    assert problem.evaluate_constraints([[0.0], [1.0]])[:, 0].tolist() == [0, 1]
    assert [warning.filename for warning in caught] == [__file__]


def test_vectors_and_numbers_are_joined_in_order():
    problem = make(
        lambda x: [x[:1], x[1], 7], 3, constraints=lambda x: (x[:-1] - x[1:], x.sum() - 1, -x[:2])
    )
    f, g = problem.evaluate_both([1, 2, 4])
    assert (f.tolist(), g.tolist()) == ([1, 2, 7], [-1, -2, 6, -1, -2])


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: (x**2, (x - 2) ** 2), "a sum or an index"),
        (lambda x: (x[0], jnp.outer(x, x)), r"returned shapes \[\(\), \(2, 2\)\]"),
        (lambda x: (x[0], None), "must return numbers"),
    ],
)
def test_outputs_that_hide_a_slip_are_refused(function, words):
    with pytest.raises(ValueError, match=words):
        make(function, 2)


def test_strict_promotion_refuses_only_what_the_user_wrote():
    with jax.numpy_rank_promotion("raise"), jax.numpy_dtype_promotion("strict"):
        with pytest.raises(ValueError, match="rank_promotion"):
            make(lambda x: (jnp.ones((2, 2)) * x).sum(0), 2)
        assert first(make(lambda x, p: (p * x[0], x[0] > 0), params=3)) == 3
        mixed = make(lambda x: ([x[0], x[0] > 0, x[0].astype(int)], 2))
        assert mixed.evaluate(ONE).tolist() == [[1, 1, 1, 2]]
        for name in ("dtlz2", "wfg9", "cf6"):
            problems.get(name)


SECTION = {
    "width": Choice([10, 300]),
    "height": Integer(1, 300),
    "sides": Integer(-2000, 5, shape=3),
}


@pytest.mark.filterwarnings("error")
def test_floats_and_hashes_may_pass_32_bits(default_promotion):
    def objectives(d):
        return (1.0 * d["height"]) ** 4, d["height"].astype("uint32") ** 4 % 7, d["height"] ** 3

    problem = Problem(objectives, variables=SECTION)
    f = problem.evaluate({"width": 10, "height": 300, "sides": [0, 0, 0]})
    np.testing.assert_allclose(f, [300**4, 300**4 % 2**32 % 7, 300**3], rtol=1e-6)


def test_a_python_integer_beyond_32_bits_is_explained():
    with pytest.raises(OverflowError, match="objectives as floats"):
        Problem(lambda x: (2000**3 / x[0], x[0]), [1], [2])


def test_a_branch_on_the_design_is_told_its_jax_form():
    with pytest.raises(TypeError, match=r"jnp\.maximum in place of if, min and max"):
        Problem(lambda x: (max(x[0], 0.5), x[0]), [0], [1])


def test_a_long_python_loop_is_pointed_to_scan():
    def objectives(x):
        value = x[0]
        for _ in range(10_000):
            value = jax.lax.sin(value)
        return value, x[0]

    with pytest.warns(UserWarning, match=r"10,0\d\d operations.*lax\.scan"):
        Problem(objectives, [0], [1])
