"""`minimize` inside the user's own JAX code, and the hand-driven loop."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jmoead
from jmoead import Problem, minimize, moead_de

pytestmark = [pytest.mark.xdist_group("moead_de"), pytest.mark.usefixtures("quick_compilation")]

ALGORITHM = moead_de(20)


def parabolas(x, gap):
    """The Pareto set is the interval from 0 to `gap`."""
    return x[0] ** 2, (x[0] - gap) ** 2


def with_params(gap):
    return Problem(parabolas, [-5], [5], params=gap)


def with_closure(gap):
    return Problem(lambda x: parabolas(x, gap), [-5], [5])


def test_params_times_seeds_is_one_compilation(compilations):
    def sweep(gap):
        return minimize(with_params(gap), ALGORITHM, evaluations=1000, seed=range(2), history=500)

    gaps = np.array([1, 2, 3], np.float32)
    with compilations() as names:
        result = jax.device_get(jax.vmap(sweep)(gaps))
    # vmap itself broadcasts the outputs that do not depend on params.
    assert [name for name in names if name not in ("jit(stored)", "jit(broadcast_in_dim)")] == [
        "jit(whole_phase)"
    ]
    np.testing.assert_allclose(result.x.max(axis=(2, 3)), np.tile(gaps, (2, 1)).T, atol=0.05)
    assert result.history.evaluations[0, 0].tolist() == [20, 500, 1000]
    np.testing.assert_array_equal(result.history.f[:, :, -1], result.f)
    np.testing.assert_array_equal(result.history.directions[:, :, -1], result.details["directions"])
    assert not result.history.added.any()
    assert "3×2 runs" in repr(result)


@pytest.mark.slow
def test_a_captured_tracer_and_a_traced_seed_work_in_jit_and_scan():
    def widest(gap, seed):
        result = minimize(with_closure(gap), ALGORITHM, evaluations=1000, seed=seed)
        assert "Result(moead_de" in repr(result)
        return gap + 1, result.x.max()

    _, ends = jax.jit(lambda: jax.lax.scan(widest, 1.0, jnp.arange(3)))()
    np.testing.assert_allclose(ends, [1, 2, 3], atol=0.05)


def test_a_tracer_captured_under_vmap_alone_is_noticed():
    def timed(gap):
        return minimize(with_closure(gap), ALGORITHM, max_seconds=1)

    with pytest.raises(ValueError, match="max_seconds= needs the host"):
        jax.vmap(timed)(np.ones(2))


@pytest.mark.parametrize("option", [{"checkpoint": "c"}, {"progress": True}, {"stagnation": 9}])
def test_options_that_need_the_host_say_so(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}= needs the host"):
        jax.jit(lambda: minimize(with_params(1.0), ALGORITHM, **option))()


@pytest.mark.parametrize("make", [with_params, with_closure])
@pytest.mark.parametrize(
    "transform",
    [jax.grad, lambda f: jax.grad(jax.jit(f)), lambda f: lambda a: jax.jvp(f, (a,), (a,))],
    ids=["grad", "grad of jit", "jvp"],
)
def test_derivatives_are_refused_with_a_pointer(make, transform):
    with pytest.raises(TypeError, match=r"jmoead\.pareto_points"):
        transform(lambda gap: minimize(make(gap), ALGORITHM, evaluations=100).f.sum())(2.0)


@pytest.mark.slow
def test_stop_gradient_makes_the_result_a_constant():
    def loss(gap):
        problem = with_params(jax.lax.stop_gradient(gap))
        return gap * minimize(problem, ALGORITHM, evaluations=1000).x.max()

    assert jax.jit(jax.grad(loss))(2.0) == pytest.approx(2, abs=0.05)


@pytest.mark.slow
@pytest.mark.production
def test_a_hand_driven_loop_gives_the_bits_of_minimize(mixed, assert_same):
    problem = mixed()
    state = ALGORITHM.init(jax.random.key(3), problem, 1010)
    while not state.done:
        x, state = ALGORITHM.ask(state)
        state = ALGORITHM.tell(state, *problem.evaluate_both(x))
    expected = minimize(problem, ALGORITHM, evaluations=1010, seed=3)
    assert_same(ALGORITHM.result(state), expected)
    with pytest.raises(ValueError, match="no room for another batch"):
        ALGORITHM.ask(state)
    with pytest.raises(ValueError, match="no room for another batch"):
        ALGORITHM.tell(state, *problem.evaluate_both(x))


@pytest.mark.slow
def test_a_jitted_hand_driven_loop_agrees_up_to_rounding(mixed):
    problem = mixed()

    def step(state):
        x, state = ALGORITHM.ask(state)
        return ALGORITHM.tell(state, *problem.evaluate_both(x))

    @jax.jit
    def run(key):
        first = step(ALGORITHM.init(key, problem, 1010))
        return ALGORITHM.result(jax.lax.while_loop(lambda state: ~state.done, step, first))

    result, expected = (
        run(jax.random.key(3)),
        minimize(problem, ALGORITHM, evaluations=1010, seed=3),
    )
    assert result.evaluations == expected.evaluations
    np.testing.assert_allclose(result.f, expected.f, atol=1e-5)


def test_a_hand_driven_sweep_over_params_has_no_single_front(mixed):
    def first_result(floor):
        problem = mixed().with_params(mixed().params | {"floor": floor})
        x, state = ALGORITHM.ask(ALGORITHM.init(3, problem, 1010))
        return ALGORITHM.result(ALGORITHM.tell(state, *problem.evaluate_both(x)))

    with pytest.raises(ValueError, match="2 different problems"):
        jax.jit(jax.vmap(first_result))(jnp.array([0.1, 0.2])).front()


def test_misuse_of_ask_and_tell_is_named(mixed):
    fresh = ALGORITHM.init(3, mixed(), 1010)
    x, asking = ALGORITHM.ask(fresh)
    f, g = jax.device_get(mixed().evaluate_both(x))
    for state in (fresh, ALGORITHM.tell(asking, f, g)):
        with pytest.raises(ValueError, match=r"ask\(state\)` first"):
            ALGORITHM.tell(state, f, g)
    with pytest.raises(ValueError, match="each of the 20 points"):
        ALGORITHM.tell(asking, f[1:], g[1:])
    with pytest.raises(ValueError, match="has constraints"):
        ALGORITHM.tell(asking, f)
    with pytest.raises(ValueError, match="no result before"):
        ALGORITHM.result(asking)
    np.testing.assert_array_equal(ALGORITHM.ask(asking)[0], x)


def gap_objectives(x, gap):
    return (x**2).sum(), ((x - gap) ** 2).sum()


@pytest.mark.parametrize(
    "make",
    [
        lambda gap: jmoead.Problem(gap_objectives, [-4, -4], 4, params=gap),
        lambda gap: jmoead.Problem(lambda x: gap_objectives(x, gap), [-4, -4], 4),
    ],
    ids=["params", "closure"],
)
def test_a_sweep_over_problems_has_a_front_for_each_and_none_for_all(make, tmp_path):
    def run(gap):
        return jmoead.minimize(make(gap), jmoead.moead(4), evaluations=8, seed=range(2))

    jax.vmap(run)(jnp.array([1.0, 1.0, -1.0])).save(tmp_path / "sweep.npz")
    sweep = jmoead.load(tmp_path / "sweep.npz")
    for pooled in (sweep.front, sweep.least_violating, lambda: jmoead.plots.attainment(sweep)):
        with pytest.raises(ValueError, match="2 different problems"):
            pooled()
    np.testing.assert_array_equal(sweep[:2].front().f, sweep[0].front().f)
    front = sweep[2, 1].front()
    np.testing.assert_allclose(front.f[:, 1], ((front.x + 1) ** 2).sum(axis=1), rtol=1e-5)
