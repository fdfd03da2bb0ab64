"""How far the reported values of a noisy problem lie from the true ones."""

import jax
import numpy as np

import jmoead
import problems

DEVIATION, EVALUATIONS, N_VAR = 0.05, 10_000, 8


def summary(seeds: range) -> str:
    """For ZDT1 with normal noise: the bias of the last draws, and that of the fresh means."""
    truth, last = problems.get("zdt1", n_var=N_VAR), list[jmoead.Result]()

    def noisy(x: jax.Array, key: jax.Array) -> jax.Array:
        return truth.evaluate(x) + DEVIATION * jax.random.normal(key, (2,))

    def keep(now: jmoead.Result) -> None:
        last[:] = [now]

    def bias(result: jmoead.Result) -> float:
        fronts = [result[run].front() for run in range(len(seeds))]
        return float(np.mean([np.mean(front.f - truth.evaluate(front.x)) for front in fronts]))

    problem = jmoead.Problem(noisy, truth.lower, truth.upper, stochastic=True)
    result = jmoead.minimize(problem, evaluations=EVALUATIONS, seed=seeds, callback=keep)
    error = np.mean(result.standard_error, where=np.asarray(result.valid)[..., None])  # type: ignore[arg-type]
    return (
        f"Noise of {DEVIATION}: the search's own values are off by {bias(last[0]):.3f} on average, "
        f"and the reported ones by {bias(result):.4f}, with standard errors of {error:.4f}."
    )
