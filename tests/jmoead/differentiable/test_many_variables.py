"""Pareto points without a stored Hessian, and from a warm start, against closed forms."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

from jmoead import Problem, pareto_points

SIZE = 10_000
RNG = np.random.default_rng(0)
CURVATURES = (np.exp(RNG.uniform(0, 4, SIZE)) / SIZE).astype(np.float32)
LINKS = (RNG.normal(size=(4, SIZE)) / SIZE**0.5).astype(np.float32)
SPAN = RNG.uniform(-1, 1, SIZE).astype(np.float32)
ROOTS = np.array([[1.0, 1.0], [1.0, 2.0]])
STARTS = RNG.uniform(-1, 1, (2, SIZE))

pytestmark = [pytest.mark.usefixtures("quick_compilation"), pytest.mark.xdist_group("many")]


def square(x, params):
    live = jnp.arange(SIZE) >= params["idle"]
    x = jnp.where(live, x, 0)
    return CURVATURES @ x**2 + params["link"] * ((LINKS @ x) ** 2).sum()


def objectives(x, params):
    """Squared distances, in one norm, from 0 and from gap * SPAN."""
    return square(x, params), square(x - params["gap"] * SPAN, params)


def params_of(gap, link=1.0, idle=0, cap=1e3):
    given = {"gap": gap, "link": link, "idle": idle, "cap": cap}
    given = {name: jnp.asarray(value, float) for name, value in given.items()}
    return given | {"idle": jnp.asarray(idle)}


def solve(gap, bound=3.0, initial=STARTS, ideal=(0, 0), options=None, **changes):
    problem = Problem(
        objectives,
        np.full(SIZE, -bound),
        bound,
        constraints=lambda x, params: square(x, params) - params["cap"],
        params=params_of(gap, **changes),
    )
    return pareto_points(problem, ROOTS**2, ideal, initial=initial, **options or {})


def summary(gap, **options):
    points = solve(gap, **options)
    return jnp.concatenate([points.f.ravel(), points.x @ SPAN / (SPAN @ SPAN)]), points


def on_the_segment(gap, **changes):
    """The distances are as the roots of the direction, unless the cap on the first binds."""
    params = params_of(gap, **changes)
    length = square(SPAN, params)
    first = jnp.minimum(gap * ROOTS[:, 0] / ROOTS.sum(axis=1), jnp.sqrt(params["cap"] / length))
    f = length * jnp.stack([first, gap - first], axis=1) ** 2
    return jnp.concatenate([f.ravel(), first])


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"cap": 1.5}], ids=["free", "constraint active"])
def test_points_and_derivatives_match_the_closed_form(changes):
    found, points = summary(1.5, **changes)
    assert points.converged.all() and not points.singular.any()
    np.testing.assert_allclose(found, on_the_segment(1.5, **changes), rtol=1e-3)
    exact = jax.jacfwd(on_the_segment)(1.5, **changes)
    for differentiate in (jax.jacrev, jax.jacfwd):
        slopes, _ = differentiate(lambda gap: summary(gap, **changes), has_aux=True)(1.5)
        np.testing.assert_allclose(slopes, exact, rtol=1e-2, atol=1e-3)


@pytest.mark.slow
def test_newtons_method_converges_where_a_few_directions_curve_far_more_than_the_rest():
    for seed in range(1, 7):
        starts = np.random.default_rng(seed).uniform(-1, 1, (2, SIZE))
        assert solve(1.5, initial=starts).converged.all()


@pytest.mark.slow
def test_with_thousands_of_active_bounds_derivatives_match_finite_differences():
    slopes, points = jax.jacrev(lambda gap: summary(gap, bound=0.375), has_aux=True)(1.5)
    assert points.converged.all() and (np.abs(points.x) == 0.375).sum() > 5000
    above, below = (summary(gap, bound=0.375, initial=points)[0] for gap in (1.51, 1.49))
    np.testing.assert_allclose(slopes, (above - below) / 0.02, rtol=1e-2, atol=1e-3)


@pytest.mark.slow
def test_idle_variables_and_an_impossible_constraint_are_flagged():
    slopes, points = jax.jacrev(lambda gap: summary(gap, idle=50), has_aux=True)(1.5)
    assert points.converged.all() and points.singular.all()
    np.testing.assert_allclose(slopes[:4], jax.jacfwd(on_the_segment)(1.5, idle=50)[:4], rtol=1e-2)
    slopes, points = jax.jacrev(lambda gap: summary(gap, cap=-1), has_aux=True)(1.5)
    assert not points.converged.any() and np.isfinite(points.x).all() and not slopes.any()


@pytest.mark.slow
def test_a_training_loop_goes_on_from_its_last_points():
    """The middle point has f = length * gap² / 4, which is to equal the length."""
    length, optimizer = square(SPAN, params_of(0.0)), optax.sgd(0.4)

    def loss(gap, earlier):
        points = solve(gap, initial=earlier, ideal=None, options={"steps": 15})
        return (points.f[0, 0] / length - 1) ** 2, points

    def train(carry, _):
        gap, state, points = carry
        slope, points = jax.grad(loss, has_aux=True)(gap, points)
        update, state = optimizer.update(slope, state)
        return (gap + update, state, points), points.converged

    start = jnp.float32(1.5), optimizer.init(1.5), solve(1.5)
    (gap, _, _), converged = jax.lax.scan(train, start, length=6)
    assert converged.all()
    assert gap == pytest.approx(2, abs=0.01)


@pytest.mark.slow
def test_the_search_finds_the_better_basin_and_the_ideal_point_by_gradients():
    def wells(x):
        toll = jnp.minimum((x[1] - 2) ** 2, 0.5 + (x[1] + 2) ** 2) + ((x[2:] - 1) ** 2).sum()
        return x[0] ** 2 + toll, (x[0] - 2) ** 2 + toll

    problem, worse = Problem(wells, np.full(300, -4), 4), np.r_[1, -2, np.ones(298)]
    points = pareto_points(problem, [[1, 1]], evaluations=8000, initial=[worse])
    assert points.converged.all()
    np.testing.assert_allclose(points.ideal, 0, atol=0.05)
    np.testing.assert_allclose(points.x[0], np.r_[1, 2, np.ones(298)], atol=0.02)


@pytest.mark.slow
def test_no_array_grows_with_the_square_of_the_variables():
    program = str(jax.make_jaxpr(jax.grad(lambda gap: solve(gap).x.sum()))(1.5))
    assert f"[{SIZE + 1}]" in program
    assert not any(f"{size},{size}]" in program for size in (SIZE, SIZE + 1))
