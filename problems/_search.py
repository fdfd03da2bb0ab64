"""Numerical fronts, for the small problems that have no formula for theirs."""

from functools import cache

import numpy as np

from ._benchmark import Box
from ._fronts import Spacings, curve
from ._sampling import Map, thin, unit_cube


def traced_curve(objectives: Map, constraints: Map, bounds: Box, n_levels: int = 150) -> Spacings:
    """Trace a connected front of two positive objectives of positive variables.

    SLSQP minimises f_1 under ever looser limits on f_2, in logarithms, and the designs between its
    solutions are interpolated.
    """

    @cache
    def log_designs() -> np.ndarray:
        from scipy.optimize import Bounds, minimize

        limits = np.log(bounds)

        def solve(objective: int, start: np.ndarray, most_f2: float) -> np.ndarray:
            def slack(z: np.ndarray) -> np.ndarray:
                x = np.exp(z)
                return -np.append(constraints(x), np.log(objectives(x)[1] / most_f2))

            return minimize(
                lambda z: np.log(objectives(np.exp(z))[objective]),
                start,
                method="SLSQP",
                bounds=Bounds(*limits),
                constraints={"type": "ineq", "fun": slack},
                options={"ftol": 1e-10},
            ).x

        ends = np.array([solve(i, limits.mean(axis=0), most_f2=1e30) for i in (0, 1)])
        highest, lowest = objectives(np.exp(ends))[:, 1]
        designs = [ends[0]]
        for level in np.geomspace(highest, lowest, n_levels)[1:]:
            designs.append(solve(0, designs[-1], level))
        return np.array(designs)

    def path(t: np.ndarray) -> np.ndarray:
        knots = np.linspace(0, 1, n_levels)
        return objectives(np.exp([np.interp(t, knots, z) for z in log_designs().T]).T)

    return curve(path, rescale=True)


def searched_surface(objectives: Map, constraints: Map | None, bounds: Box) -> Spacings:
    """Approximate a front of three objectives by a seeded search on an ever finer grid."""
    lower, upper = bounds

    def survivors(u: np.ndarray, resolution: float) -> tuple[np.ndarray, np.ndarray]:
        """Keep each objective's best point and one feasible, non-dominated point per cell."""
        import moocore

        x = np.asfortranarray(lower + u * (upper - lower))
        f = objectives(x)
        rows = np.arange(len(u))
        if constraints is not None:
            rows = rows[(constraints(x) <= 0).all(axis=1)]
        rows = rows[moocore.is_nondominated(f[rows])]
        scaled = (f[rows] - f[rows].min(axis=0)) / np.ptp(f[rows], axis=0)
        cell = np.floor(scaled * resolution) @ np.array([1, 1e3, 1e6])
        order = np.argsort(cell + scaled.sum(axis=1) / 4)
        best = order[np.diff(cell[order], prepend=-1) > 0]
        rows = rows[np.union1d(best, scaled.argmin(axis=0))]
        return u[rows], f[rows]

    @cache
    def cloud() -> np.ndarray:
        random = np.random.RandomState(0)  # unlike Generator's, its stream never changes
        u, f = survivors(unit_cube(20_000, len(lower)), 10)
        for resolution in np.geomspace(10, 150, 100):
            children = u[random.randint(len(u), size=5000)]
            # Most variables of a good design sit on a bound, so move only a few at a time.
            moves = random.uniform(-1, 1, children.shape) * (random.rand(*children.shape) < 0.35)
            steps = moves * 10 ** random.uniform(-2, 0, (len(children), 1))
            u, f = survivors(np.vstack([u, np.clip(children + steps, 0, 1)]), resolution)
        return f

    return {"area_uniform": lambda n_points: thin(cloud(), n_points, np.ptp(cloud(), axis=0))}
