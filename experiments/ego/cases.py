"""Eight problems to develop `moead_ego` on, four to hold out, and the measure of a front."""

import functools
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

import jmoead
import problems
from jmoead.comparison import scoring


def four_bar_truss() -> jmoead.Problem:
    """RE21 of Tanabe and Ishibuchi (2020): volume against displacement."""
    root = 2**0.5

    def objectives(x: Array) -> tuple[Array, Array]:
        a, b, c, d = x
        volume = 200 * (2 * a + root * b + jnp.sqrt(c) + d)
        return volume, 0.02 * (1 / a + root / b - root / c + 1 / d)

    return jmoead.Problem(objectives, [1, root, root, 1], 3)


def crashworthiness() -> jmoead.Problem:
    """RE34: a car's mass, its deceleration in a crash and the intrusion of its toe board."""

    def objectives(x: Array) -> tuple[Array, Array, Array]:
        a, b, c, d, e = x
        mass = 1640.2823 + x @ jnp.array([2.3573285, 2.3220035, 4.5688768, 7.7213633, 4.4559504])
        deceleration = (
            6.5856 + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e) + b * (0.3628 * d - 1.0427)
            + c * (0.9738 - 0.3437 * c) + d * (0.8364 + 0.1764 * d)
        )  # fmt: skip
        intrusion = (
            -0.0551 + 0.0181 * a + b * (0.1024 - 0.0073 * a - 0.0241 * b + 0.024 * c - 0.0118 * d)
            + c * (0.0421 - 0.0204 * d - 0.008 * e) + 0.0109 * d**2
        )  # fmt: skip
        return mass, deceleration, intrusion

    return jmoead.Problem(objectives, [1] * 5, 3)


def disc_brake() -> jmoead.Problem:
    """RE33 with its constraints kept apart, and a whole number of friction surfaces."""

    def face(x: Array) -> tuple[Array, Array]:
        inner, outer = x[:2]
        return outer**2 - inner**2, (outer**2 + outer * inner + inner**2) / (outer + inner)

    def objectives(x: Array) -> tuple[Array, Array]:
        (area, radius), (force, surfaces) = face(x), x[2:]
        return 4.9e-5 * area * (surfaces - 1), 9.82e6 / (force * surfaces * radius)

    def constraints(x: Array) -> tuple[Array, ...]:
        (area, radius), (force, surfaces) = face(x), x[2:]
        pressure, heat = force / (3.14 * area), 2.22e-3 * force * radius / jnp.abs(area)
        return 20 + x[0] - x[1], pressure - 0.4, heat - 1, 900 - 0.0266 * force * surfaces * radius

    box = [55, 75, 1000, 11], [80, 110, 3000, 20]
    return jmoead.Problem(objectives, *box, constraints=constraints, integer=[False] * 3 + [True])


def carside_in_four() -> jmoead.Problem:
    """The car side impact with its total violation as a fourth objective, as RE41 has it."""
    car = problems.get("carside")

    def objectives(x: Array) -> tuple[Array, Array]:
        return car.evaluate(x), jnp.maximum(car.evaluate_constraints(x), 0).sum()

    return jmoead.Problem(objectives, car.lower, car.upper)


def _named(name: str, **sizes: int) -> Callable[[], jmoead.Problem]:
    return functools.partial(problems.get, name, **sizes)


DEVELOPED_ON = {
    "re21": four_bar_truss,
    "re24": _named("re24"),
    "re37": _named("re37"),
    "carside_4": carside_in_four,
    "welded_beam": _named("welded_beam"),
    "osy": _named("osy"),
    "zdt3": _named("zdt3", n_var=6),
    "dtlz2": _named("dtlz2", n_var=12, n_obj=3),
}
HELD_OUT = {
    "re34": crashworthiness,
    "disc_brake": disc_brake,
    "truss2d": _named("truss2d"),
    "dtlz7": _named("dtlz7", n_var=8, n_obj=4),
}
CASES = DEVELOPED_ON | HELD_OUT


def on_host(problem: jmoead.Problem, vectorized: bool = False) -> jmoead.Problem:
    """The problem as a simulator, whose code is compiled before any run is timed."""
    both = jax.jit(problem.evaluate_both)
    both(np.asarray(problem.lower, float))

    def simulate(x: np.ndarray) -> object:
        f, g = jax.device_get(both(x))
        return (f, g) if problem.n_constraints else f

    return jmoead.Problem.from_numpy(
        simulate,
        problem.lower,
        problem.upper,
        problem.n_obj,
        n_constraints=problem.n_constraints,
        integer=problem.signature.integer,
        vectorized=vectorized,
    )


def best_known(problem: jmoead.Problem, file: Path) -> np.ndarray:
    """The merged front of four runs of `auto(200)` with 100,000 evaluations, kept in a file."""
    if not file.exists():
        result = jmoead.minimize(problem, jmoead.auto(200), evaluations=100_000, seed=range(4))
        np.save(file, np.asarray(result.front().f, float))
    return np.load(file)


def share(f: np.ndarray, best: np.ndarray) -> float:
    """Of the best known hypervolume, up to a tenth of that front's range beyond its worst."""
    corner = best.max(axis=0) + 0.1 * np.ptp(best, axis=0)
    found = np.reshape(f, (-1, len(corner)))
    return scoring.hypervolume(found, corner) / scoring.hypervolume(best, corner)
