"""Design a heat sink that is light and keeps a chip cool, for three sizes of fan.

The variables have names, three constraints keep the design practical, and the fan's power is a
parameter, so the second and third front need no compiling.

    python examples/heat_sink.py OUTPUT_FOLDER [--quick]
"""

import argparse
import functools
from pathlib import Path

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt

import jmoead
from jmoead.variables import Integer, Real

SIDE, BASE = 0.08, 0.004  # The plate is square; m
HEAT = 100.0  # W
METAL_DENSITY, METAL_CONDUCTIVITY = 2700.0, 200.0
AIR_DENSITY, AIR_CONDUCTIVITY, VISCOSITY, PRANDTL = 1.16, 0.026, 1.85e-5, 0.71

VARIABLES = {
    "fins": Integer(5, 40),
    "thickness": Real(0.0006, 0.003),
    "height": Real(0.01, 0.06),
    "air_speed": Real(0.5, 10.0),
}


def gap(design: dict) -> jax.Array:
    """The room between two fins. It is negative if they do not fit on the plate."""
    return (SIDE - design["fins"] * design["thickness"]) / (design["fins"] - 1)


def mass_and_heating(design: dict, fan_power: float) -> dict[str, jax.Array]:
    """Laminar flow, blended between a narrow channel and a free plate."""
    width = jnp.maximum(gap(design), 1e-4)
    reynolds = AIR_DENSITY * design["air_speed"] * width**2 / (VISCOSITY * SIDE)
    channel, plate = reynolds * PRANDTL / 2, 0.664 * jnp.sqrt(reynolds) * PRANDTL ** (1 / 3)
    transfer = (channel**-3 + plate**-3) ** (-1 / 3) * AIR_CONDUCTIVITY / width
    decay = jnp.sqrt(2 * transfer / (METAL_CONDUCTIVITY * design["thickness"]))
    effective_area = 2 * design["fins"] * SIDE * jnp.tanh(decay * design["height"]) / decay
    section = SIDE * BASE + design["fins"] * design["thickness"] * design["height"]
    return {
        "mass [g]": 1000 * METAL_DENSITY * section * SIDE,
        "heating [K]": HEAT / (transfer * effective_area),
    }


def limits(design: dict, fan_power: float) -> dict[str, jax.Array]:
    """Each is met when it is at most 0."""
    width, speed = jnp.maximum(gap(design), 1e-4), design["air_speed"]
    pressure = 12 * VISCOSITY * SIDE * speed / width**2 + AIR_DENSITY * speed**2 / 2
    flow = speed * width * design["height"] * (design["fins"] - 1)
    return {
        "gaps of a millimetre": 1 - gap(design) / 0.001,
        "the fan can push the air": pressure * flow / fan_power - 1,
        "the chip survives": mass_and_heating(design, fan_power)["heating [K]"] / 80 - 1,
    }


def plot(fronts: dict[float, jmoead.Front], path: Path) -> None:
    """Draw the fronts, and beside them the cross-section at each knee."""
    layout: list = [["fronts", f"{power}"] for power in fronts]
    figure, axes = plt.subplot_mosaic(layout, figsize=(10, 4.4), width_ratios=[3, 1])
    figure.set_layout_engine("constrained")
    for number, (power, front) in enumerate(fronts.items()):
        knee, section = front.knee(), axes[f"{power}"]
        jmoead.plots.front(front, ax=axes["fronts"], label=f"fan of {power} W")
        axes["fronts"].plot(*knee.f, "ko", fillstyle="none", markersize=10)
        design = knee.variables
        places = jnp.arange(design["fins"]) * (gap(design) + design["thickness"])
        bar = functools.partial(section.bar, color=f"C{number}", align="edge", snap=False)
        bar(places, design["height"], design["thickness"])
        bar(0, -BASE, SIDE)
        section.set(aspect="equal", ylim=(-BASE, 0.06))
        section.set_title(f"{design['fins']} fins, {knee.f[0]:.0f} g", y=-0.25)
        section.set_axis_off()
    axes["fronts"].set_title("Rings mark the knees, whose sections are on the right")
    figure.savefig(path, dpi=90)
    plt.close(figure)


def main() -> None:
    """Optimise, report and plot."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="folder for the plot")
    parser.add_argument("--quick", action="store_true", help="take fewer steps")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    problem = jmoead.Problem(mass_and_heating, variables=VARIABLES, constraints=limits, params=1.0)
    budget, fronts = 10_000 if arguments.quick else 25_000, {}
    for power in (0.01, 0.1, 1.0):
        fronts[power] = jmoead.minimize(problem.with_params(power), evaluations=budget).front()
        print(f"{power} W: {fronts[power]}")
    plot(fronts, arguments.output / "heat_sink.png")


if __name__ == "__main__":
    main()
