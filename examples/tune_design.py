"""Tune a design parameter so that the hypervolume of a front grows.

Two bars carry a load from a ceiling. For a given geometry, the choice of the two cross-sections
trades material against stiffness. The geometry is shared by the whole product range, so it is tuned
for the front as a whole.

    python examples/tune_design.py OUTPUT_FOLDER [--quick]
"""

import argparse
from pathlib import Path

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax

import jmoead

LOAD = 100.0  # kN
STIFFNESS = 20_000.0  # Young's modulus, kN/cm²
STRENGTH = 25.0  # kN/cm²
REACHES = np.array([4.0, 1.0])  # Horizontal distances from the load to the anchors, m
WORST = np.array([40.0, 4.0])  # The most material (litres) and sag (mm) that anyone would accept


def lengths_and_forces(depth: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Of both bars, when the load hangs `depth` metres below the ceiling."""
    lengths = jnp.hypot(REACHES, depth)
    return lengths, LOAD * REACHES[::-1] / REACHES.sum() * lengths / depth


def material_and_sag(areas: jax.Array, depth: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Litres of steel and millimetres of sag, for cross-sections in cm²."""
    lengths, forces = lengths_and_forces(depth)
    return areas @ lengths / 10, 1000 * (forces**2 * lengths / areas).sum() / (STIFFNESS * LOAD)


def overload(areas: jax.Array, depth: jax.Array) -> jax.Array:
    """Positive for a bar that would yield."""
    return lengths_and_forces(depth)[1] / (STRENGTH * areas) - 1


TRUSS = jmoead.Problem(material_and_sag, [1, 1], [80, 80], constraints=overload, params=1.0)
DIRECTIONS = (jmoead.weights.even(16, 2) + 0.05) * WORST


def hypervolume(depth: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The share of the acceptable region that the front dominates, and the front."""
    points = jmoead.pareto_points(TRUSS.with_params(depth), DIRECTIONS, [0, 0], evaluations=2_000)
    return jmoead.indicators.hypervolume(points.f / WORST[None], 1.0), points.f


hypervolume_and_slope = jax.jit(jax.value_and_grad(hypervolume, has_aux=True))


def tune(steps: int) -> tuple[np.ndarray, ...]:
    """The depth, the hypervolume and the front at each step of gradient ascent."""
    depth, optimizer = jnp.float32(0.6), optax.adam(optax.cosine_decay_schedule(0.12, steps), 0.6)
    state, records = optimizer.init(depth), []
    for _ in range(steps):
        (volume, front), slope = hypervolume_and_slope(depth)
        records.append((depth, volume, front))
        update, state = jax.jit(optimizer.update)(-slope, state)
        depth = optax.apply_updates(depth, update)
    return tuple(np.array(column) for column in zip(*records, strict=True))


def plot(depths: np.ndarray, volumes: np.ndarray, fronts: np.ndarray, path: Path) -> None:
    """Draw the fronts on the way, and the growth of their hypervolume."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for step, color in zip([0, 3, -1], ["tab:gray", "tab:orange", "tab:blue"], strict=True):
        left.plot(*fronts[step].T, "o-", color=color, ms=4, label=f"depth {depths[step]:.2f} m")
    left.set(xlabel="Material (litres)", ylabel="Sag (mm)", xlim=(0, WORST[0]), ylim=(0, WORST[1]))
    left.set_title("Fronts before, during and after tuning")
    left.legend()
    right.plot(volumes, ".-")
    right.set(xlabel="Step of Adam", ylabel="Share of the box dominated", title="Hypervolume")
    figure.savefig(path, dpi=120)
    plt.close(figure)


def main() -> None:
    """Tune, report and plot."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="folder for the plot")
    parser.add_argument("--quick", action="store_true", help="take fewer steps")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    depths, volumes, fronts = tune(15 if arguments.quick else 50)
    print(f"depth (m): {depths[0]:.3f} -> {depths[-1]:.3f}")
    print(f"hypervolume: {volumes[0]:.3f} -> {volumes[-1]:.3f}")
    plot(depths, volumes, fronts, arguments.output / "tune_design.png")


if __name__ == "__main__":
    main()
