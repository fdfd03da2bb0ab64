"""A controller's error against its effort, with gradients through a simulation in Diffrax.

A motor that is too weak to lift a pendulum outright must swing it up and hold it there. The
variables are its torques at 100 instants.

    python examples/pendulum_controller.py OUTPUT_FOLDER [--quick]
"""

import argparse
from pathlib import Path

import diffrax
import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
from jax.typing import ArrayLike

import jmoead
from jmoead.variables import Real

GRAVITY = 9.81  # The torque that holds the pendulum level, N m; its inertia is 1 kg m².
FRICTION = 0.1  # N m s
TIMES = np.linspace(0, 5, 100)  # s


def motion(time: ArrayLike, state: jax.Array, torques: jax.Array) -> jax.Array:
    """The rates of change of the angle, which is 0 at the bottom, and of its speed."""
    angle, speed = state
    torque = jnp.interp(time, TIMES, torques)
    return jnp.stack([speed, torque - GRAVITY * jnp.sin(angle) - FRICTION * speed])


def heights(torques: jax.Array) -> jax.Array:
    """From 0 at the bottom to 1 at the top, at each instant."""
    term, steps = diffrax.ODETerm(motion), diffrax.StepTo(jnp.asarray(TIMES))
    options = {"saveat": diffrax.SaveAt(t0=True, steps=True), "max_steps": len(TIMES) - 1}
    solution = diffrax.diffeqsolve(
        term,
        diffrax.Bosh3(),
        0,
        5,
        None,
        jnp.zeros(2),
        torques,
        stepsize_controller=steps,
        **options,
    )
    return (1 - jnp.cos(solution.ys[:, 0])) / 2


def error_and_effort(torques: jax.Array) -> dict[str, jax.Array]:
    """The mean height that is missing, and the mean squared torque."""
    return {"error": 1 - heights(torques).mean(), "effort": (torques**2).mean()}


def plot(front: jmoead.Front, path: Path) -> None:
    """Draw the front, and the motions of four of its points."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    left.plot(*front.f.T, ".", color="gray")
    for row in np.linspace(0, 0.85 * len(front), 4).astype(int):
        left.plot(*front.f[row], "o")
        right.plot(TIMES, heights(jnp.asarray(front.x[row])))
    left.set(xlabel="Error (mean height missing)", ylabel="Effort (N² m²)", title="The front")
    right.set(xlabel="Time (s)", ylabel="Height", title="The marked controllers")
    figure.savefig(path, dpi=90)
    plt.close(figure)


def main() -> None:
    """Optimise, report and plot."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="folder for the plot")
    parser.add_argument("--quick", action="store_true", help="take fewer steps")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    problem = jmoead.Problem(error_and_effort, variables=Real(-6, 6, shape=len(TIMES)))
    budget = 3_000 if arguments.quick else 25_000
    front = jmoead.minimize(problem, jmoead.moead_gradient(40), evaluations=budget).front()
    print(f"error and effort from {front.f[0]} to {front.f[-1]}")
    plot(front, arguments.output / "pendulum_controller.png")


if __name__ == "__main__":
    main()
