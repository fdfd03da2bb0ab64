"""The default keeps the best value of each objective and leaves no stretch of a front empty."""

import functools

import jax
import jax.numpy as jnp
import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree

import jmoead
from experiments import distortions
from experiments.distortions import EVALUATIONS, Distortion

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("whole_front")]

AUTO = jmoead.auto()


@jax.jit
def watched(problem, seed):
    """A run's result, and the objectives of all that it evaluated."""

    def step(state, _):
        x, state = AUTO.ask(state)
        f = problem.evaluate(x)
        return AUTO.tell(state, f), f

    state, first = step(AUTO.init(seed, problem, EVALUATIONS), None)
    state, later = jax.lax.scan(step, state, length=EVALUATIONS // AUTO.pop_size - 1)
    return AUTO.result(state), jnp.vstack([first, later.reshape(-1, problem.n_obj)])


@functools.cache
def over_nsga2(draw, n_obj):
    """Check the promises on two runs; return their IGD on the undistorted front over nsga2's."""
    distortion = Distortion.drawn(draw, n_obj)
    problem, seeds = distortions.problem(distortion), range(2)
    signs = problem.signature.signs.astype(float)
    runs = [jax.device_get(watched(problem, seed)) for seed in seeds]
    for result, seen in runs:
        kept, seen = result.front().f * signs, seen * signs
        assert kept.min(axis=0).tolist() == seen.min(axis=0).tolist()
        found = seen[moocore.is_nondominated(seen)]
        span = np.ptp(found, axis=0) + 1e-300
        # A lone find may be lost, but not a stretch that holds a hundredth of them. The bounds
        # are about two spacings of 100 points on the longest curve, or the largest surface.
        distances = KDTree(kept / span).query(found / span)[0]
        assert np.quantile(distances, 0.99) < {2: 0.05, 3: 0.3}[n_obj]
    ours = jax.tree.map(lambda *leaves: np.stack(leaves), *(result for result, _ in runs))
    theirs = jmoead.minimize(problem, "nsga2", evaluations=EVALUATIONS, seed=seeds)
    return distortions.plain_igd(ours, distortion) / distortions.plain_igd(theirs, distortion)


@pytest.mark.parametrize("n_obj", [2, 3])
@settings(max_examples=15)
@given(draw=st.integers(0, 10**6))
def test_no_monotone_distortion_loses_a_part_of_the_front(n_obj, draw):
    """Opposite distortions can leave a straight front, and then no method can see how to spread."""
    assert over_nsga2(draw, n_obj) < 2.5


@pytest.mark.parametrize("n_obj", [2, 3])
def test_distorted_fronts_are_covered_better_than_by_nsga2_on_average(n_obj):
    assert np.mean([over_nsga2(draw, n_obj) for draw in range(10)]) < 1


def host_front(objectives, lower, upper, **options):
    """Padded to eight variables, so that all of these share their compiled steps."""
    lower, upper = (
        np.pad(b, (0, 8 - len(b)), constant_values=c) for c, b in enumerate([lower, upper])
    )
    problem = jmoead.Problem.from_numpy(objectives, lower, upper, 2, vectorized=True, **options)
    return jmoead.minimize(problem, evaluations=20_000).front()


@pytest.mark.parametrize("least", [1e-6, 0.0])
def test_a_hyperbola_has_both_ends_and_points_in_each_of_six_decades(least):
    f = host_front(lambda x: (x[:, 0], 1 / (x[:, 0] + 1e-12)), [least], [1.0]).f
    assert f.min(axis=0) == pytest.approx([least, 1], rel=1e-5)
    assert np.histogram(f[:, 0], np.logspace(-6, 0, 7))[0].min() >= 1


@pytest.mark.parametrize("penalty", [1e2, 1e4, 1e10, 3e38])
@pytest.mark.parametrize("on_both", [False, True])
def test_a_penalty_costs_the_rest_of_the_front_nothing(penalty, on_both):
    def objectives(x):
        g, fails = 1 + 9 * x[:, 1:].mean(axis=1), x[:, 0] < 0.2
        f2 = g * (1 - np.sqrt(x[:, 0] / g))
        return np.where(fails & on_both, penalty, x[:, 0]), np.where(fails, penalty, f2)

    t = np.linspace(0.2, 1, 2000)
    front = np.column_stack([t, 1 - np.sqrt(t)])
    quarter_step = np.linalg.norm(np.diff(front, axis=0), axis=1).sum() / (4 * 99)
    found = host_front(objectives, [0.0], [1.0]).f
    assert KDTree(found.clip(max=9)).query(front)[0].mean() < 1.1 * quarter_step


@pytest.mark.parametrize("lower", [[0.01, 0.02], [0.005, 0.005], [0.001, 0.001]])
def test_the_beam_of_the_readme_has_its_whole_front_at_any_lower_bounds(lower):
    """Best is height = 4 width, up to 0.3: there deflection * mass ** 2 = 0.18225."""

    def beam(x):
        width, height = x
        return 2700 * width * height, 1e-7 / (width * height**3)

    problem = jmoead.Problem(beam, lower, [0.1, 0.3], constraints=lambda x: x[1] - 4 * x[0])
    front = jmoead.minimize(problem, evaluations=20_000, seed=range(4)).front()
    assert front.f[:, 0].min() == pytest.approx(2700 * np.prod(lower), rel=1e-4)
    assert front.f[:, 1].min() == pytest.approx(1e-7 / (0.1 * 0.3**3), rel=1e-4)
    mass, deflection = front.nearest({"f2": 0.001}).f
    assert deflection <= 0.001
    assert mass < 13.5 + 81 / 40  # The flat arm gets about half of the 100 points.
    assert deflection * mass**2 == pytest.approx(0.18225, rel=0.05)
