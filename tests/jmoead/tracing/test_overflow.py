"""Python's own integers give the expected values."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead import Problem
from jmoead.variables import Choice, Integer

pytestmark = [pytest.mark.usefixtures("default_promotion"), pytest.mark.filterwarnings("error")]

TABLE = np.arange(5000.0)


def problem_of(function, n):
    return Problem(lambda x, n: (x[0], function(n)), [0], [1], params=n)


@pytest.mark.parametrize(
    ("function", "in_python"),
    [
        (lambda n: n**3 / 1e6, None),
        (lambda n: abs(-7 * n**4 // 12) - 2e9, None),
        (lambda n: 1 * (n * n * n > 5 * n**2), None),
        (lambda n: 2 ** (n // 50), None),
        (lambda n: n**3 % 1024, None),
        (lambda n: (20 * n + 1) ** 2 - (20 * n) ** 2, None),
        (lambda n: (n + 1) ** 3 - n**3, None),
        (lambda n: jnp.asarray(TABLE)[2 * n] * n**3, lambda n: 2 * n**4),
        (lambda n: jnp.maximum(n**3 // 2, n) - 2 * 10**9, lambda n: n**3 // 2 - 2 * 10**9),
        (lambda n: jnp.array([n, n, n]).prod(), lambda n: n**3),
        (lambda n: jnp.full(3, 500_000 * n).sum(), lambda n: 1_500_000 * n),
        (lambda n: jnp.full(2, n * n) @ jnp.full(2, n), lambda n: 2 * n**3),
        (lambda n: (jnp.arange(3) * n**3)[n % 3] * 1.0, lambda n: n % 3 * n**3),
        (lambda n: jax.lax.fori_loop(0, 2, lambda _, a: a + n**3, 0.0), lambda n: 2 * n**3),
        (lambda n: jax.lax.cond(n > 0, lambda: n**3 / 2, lambda: 0.0), lambda n: n**3 / 2),
    ],
)
def test_whole_params_give_pythons_values(function, in_python):
    problem = problem_of(function, 30)
    for n in (30, 2000):
        value = problem.with_params(n).evaluate([0.5])[1]
        assert float(value) == pytest.approx((in_python or function)(n), rel=3e-7)


def test_a_sweep_over_whole_params_has_right_values_and_gradients():
    problem = Problem(lambda x, n: (x[0], n**3 * x[0]), [0], [1], params=1)
    slope = lambda n: jax.grad(lambda x: problem.with_params(n).evaluate(x)[1])(jnp.ones(1))[0]  # noqa: E731
    np.testing.assert_allclose(jax.vmap(slope)(jnp.array([2, 2000])), [8, 8e9])


@pytest.mark.parametrize(
    "n", [5 * 10**9, np.int64(5 * 10**9), np.uint64(5 * 10**9), np.array([1, 5 * 10**9 - 1])]
)
def test_params_beyond_32_bits_keep_their_size(n):
    assert problem_of(jnp.sum, n).evaluate([0.5])[1] == pytest.approx(5e9)


def test_unsigned_params_within_32_bits_stay_whole():
    assert problem_of(lambda n: n & 3, np.uint64(2**32 - 1)).evaluate([0.5])[1] == 3


@pytest.mark.parametrize(
    "variable", [Choice([2000, 3000]), Choice([3, 4 * 10**9]), Integer(1, 3000)]
)
def test_whole_variables_give_pythons_values(variable):
    problem = Problem(lambda n: (n, n**3), variables=variable, constraints=lambda n: 1 - n**3)
    n = problem.decode(problem.upper)
    np.testing.assert_allclose(
        np.hstack(problem.evaluate_both(problem.upper)), [n, 1.0 * n**3, 1.0 - n**3], 1e-6
    )


def test_an_integer_that_is_needed_exactly_is_refused_or_fails():
    problem = problem_of(lambda n: n**3 % 7, 1000)
    assert problem.evaluate([0.5])[1] == 1000**3 % 7
    with pytest.raises(ValueError, match="objectives, an integer passes 32 bits"):
        problem.with_params(2000)
    with pytest.raises(ValueError, match="constraints, an integer passes 32 bits"):
        Problem(lambda n: (n, -n), variables=Integer(1, 2000), constraints=lambda n: n**3 % 7)
    assert np.isnan(jax.jit(lambda n: problem.with_params(n).evaluate([0.5]))(2000)).all()


@pytest.mark.parametrize("make", [Problem, Problem.from_numpy])
def test_an_integer_bound_that_cannot_be_held_is_refused(make):
    with pytest.raises(ValueError, match="skips integers beyond 16,777,216"):
        make(lambda x: x, [0, 0], [1, 2**24 + 1], integer=True, objective_names=["a", "b"])
