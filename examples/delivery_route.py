"""Order a van's stops, for a short day against a short wait for the urgent parcels.

The one variable is a permutation, and the function uses it as an index.

    python examples/delivery_route.py OUTPUT_FOLDER [--quick]
"""

import argparse
from pathlib import Path

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np

import jmoead
from jmoead.variables import Permutation

STOPS = np.random.default_rng(0).uniform(-10, 10, (24, 2))  # km from the depot
IS_URGENT = np.arange(len(STOPS)) < 6


def waypoints(order: jax.Array) -> jax.Array:
    """From the depot, by way of every stop, back to the depot."""
    return jnp.pad(jnp.asarray(STOPS)[order], ((1, 1), (0, 0)))


def length_and_wait(order: jax.Array) -> dict[str, jax.Array]:
    """The whole route, and the mean distance driven before an urgent parcel arrives."""
    driven = jnp.linalg.norm(jnp.diff(waypoints(order), axis=0), axis=1).cumsum()
    wait = driven[:-1].mean(where=jnp.asarray(IS_URGENT)[order])
    return {"route [km]": driven[-1], "wait [km]": wait}


def plot(front: jmoead.Front, path: Path) -> None:
    """Draw the front, and the routes at its two ends."""
    figure, (left, *maps) = plt.subplots(1, 3, figsize=(10, 3.4), layout="constrained")
    jmoead.plots.front(front, ax=left).set_title("The front")
    ends = {"Shortest route": front[0], "Shortest wait": front[-1]}
    for ax, (title, solution), color in zip(maps, ends.items(), ["C1", "C2"], strict=True):
        left.plot(*solution.f, "o", color=color)
        route = np.asarray(waypoints(solution.variables))
        ax.plot(*route.T, ".-", color=color)
        ax.annotate("", route[1], route[0], arrowprops={"arrowstyle": "-|>"})
        ax.plot(*STOPS[IS_URGENT].T, "r*", markersize=10, label="urgent")
        ax.plot(0, 0, "ks", label="depot")
        ax.set(aspect="equal", xticks=[], yticks=[], title=title)
    figure.legend(*maps[0].get_legend_handles_labels(), loc="outside right center")
    figure.savefig(path, dpi=90)
    plt.close(figure)


def main() -> None:
    """Optimise, report and plot."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="folder for the plot")
    parser.add_argument("--quick", action="store_true", help="take fewer steps")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    problem = jmoead.Problem(length_and_wait, variables=Permutation(len(STOPS)))
    budget = 2_000 if arguments.quick else 50_000
    # Runs on a discrete problem get stuck in different places, so merge the fronts of several.
    front = jmoead.minimize(problem, evaluations=budget, seed=range(8)).front()
    print(front)
    plot(front, arguments.output / "delivery_route.png")


if __name__ == "__main__":
    main()
