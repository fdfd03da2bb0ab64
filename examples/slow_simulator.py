"""Tune a car's suspension with sixty runs of a simulator that JAX cannot trace.

SciPy drives one wheel over a bump. A soft suspension is comfortable but needs much room to move.
On so small a budget `minimize` picks `moead_ego`, and gives each of four workers a design.

    python examples/slow_simulator.py OUTPUT_FOLDER [--quick]
"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.integrate import solve_ivp

import jmoead
from jmoead.variables import Real

BODY, WHEEL, TYRE = 300.0, 40.0, 200_000.0  # kg, kg, N/m
TIMES = np.linspace(0, 1.5, 600)

VARIABLES = {
    "spring": Real(8_000, 80_000, log=True),  # N/m
    "compression": Real(200, 8_000, log=True),  # The damper's N s/m, in each direction
    "rebound": Real(200, 8_000, log=True),
}


def drive(design: dict) -> tuple[np.ndarray, np.ndarray]:
    """The body's acceleration and the spring's compression, over a bump of 5 cm."""

    def force(state: np.ndarray) -> np.ndarray:
        body, wheel, body_speed, wheel_speed = state
        closing = wheel_speed - body_speed
        damping = np.where(closing > 0, design["compression"], design["rebound"])
        return design["spring"] * (wheel - body) + damping * closing

    def rates(time: float, state: np.ndarray) -> list:
        road = 0.05 * np.sin(np.pi * min(time / 0.25, 1)) ** 2
        return [*state[2:], force(state) / BODY, (TYRE * (road - state[1]) - force(state)) / WHEEL]

    states = solve_ivp(rates, (0, TIMES[-1]), np.zeros(4), t_eval=TIMES, max_step=0.005).y
    return force(states) / BODY, states[1] - states[0]


def simulate(design: dict) -> dict[str, float]:
    """The two objectives of one design."""
    acceleration, travel = drive(design)
    return {"jolt [m/s²]": np.abs(acceleration).max(), "travel [mm]": 1000 * np.ptp(travel)}


def plot(result: jmoead.Result, path: Path) -> None:
    """Draw every simulation in its order, and the ride of three designs of the front."""
    assert result.record is not None
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    front, f = result.front(), np.asarray(result.record.f)
    dots = left.scatter(*f.T, c=np.arange(1, len(f) + 1), cmap="viridis_r", s=18)
    figure.colorbar(dots, label="Number of the simulation")
    for solution in (front[0], front.knee(), front[-1]):
        (line,) = right.plot(TIMES, drive(solution.variables)[0])
        left.plot(*solution.f, "o", color=line.get_color(), fillstyle="none", markersize=12)
    left.set(xlabel="Jolt (m/s²)", ylabel="Travel (mm)", title=f"All {len(f)} simulations")
    right.set(xlabel="Time (s)", ylabel="Acceleration (m/s²)", title="The ringed designs")
    figure.savefig(path, dpi=90)
    plt.close(figure)


def main() -> None:
    """Optimise, report and plot."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="folder for the plot")
    parser.add_argument("--quick", action="store_true", help="take fewer steps")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)

    # Threads suit a simulator that is a program of its own. Slow Python needs a process pool.
    with ThreadPoolExecutor(4) as pool:
        problem = jmoead.Problem.from_numpy(simulate, variables=VARIABLES, n_obj=2, executor=pool)
        result = jmoead.minimize(problem, evaluations=24 if arguments.quick else 60, record=True)
    print(result, result.front(), sep="\n")
    plot(result, arguments.output / "slow_simulator.png")


if __name__ == "__main__":
    main()
