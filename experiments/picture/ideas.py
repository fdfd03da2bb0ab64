"""The diagrams of docs/ideas.md, from formulas."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jmoead.dominance import non_dominated

_T = np.linspace(0, 1, 4001)
_CONVEX = 0.8 * np.column_stack([_T**1.6, (1 - _T) ** 1.6]) + 0.1
_WAVY = np.column_stack([_T, 1 - _T + 0.05 * np.sin(3 * np.pi * _T) - 0.04 * np.sin(np.pi * _T)])
_TAILED = np.column_stack([_T**3, (1 - _T) ** 3])
_BROKEN = np.column_stack([_T, 1 - _T])[(_T < 0.25) | (_T > 0.75)]


def draw(folder: Path) -> None:
    """Each diagram has a row or a grid of panels."""
    diagrams: list[tuple[str, Callable[..., None], tuple[int, int], tuple[float, float]]] = [
        ("front", _front, (1, 1), (6, 4.4)),
        ("decomposition", _decomposition, (1, 2), (9, 4.4)),
        ("adaptation", _adaptation, (2, 2), (7.5, 7.2)),
        ("indicators", _indicators, (1, 2), (9, 4.2)),
    ]
    for name, fill, grid, size in diagrams:
        figure = Figure(figsize=size, layout="constrained")
        panels = figure.subplots(*grid, squeeze=False).ravel()
        for ax in panels:
            ax.set(xlim=(-0.06, 1.1), ylim=(-0.06, 1.1), xticks=[], yticks=[])
            ax.set(xlabel="objective 1", ylabel="objective 2")
            ax.spines[["top", "right"]].set_visible(False)
        fill(*panels)
        figure.savefig(folder / f"idea_{name}.png", dpi=90)


def _front(ax: Axes) -> None:
    random = np.random.default_rng(0)
    behind = _CONVEX[random.integers(len(_T), size=60)] + random.uniform(0.03, 0.4, (60, 2))
    points = np.vstack([_CONVEX[::400], behind[(behind < 1.05).all(axis=1)]])
    is_best = np.asarray(non_dominated(points))
    one = _CONVEX[2000]
    ax.fill_between([one[0], 1.1], one[1], 1.1, color="C0", alpha=0.1, label="dominated by A")
    ax.plot(*points[~is_best].T, ".", color="0.6", label="dominated designs")
    ax.plot(*points[is_best].T, "o", color="C0", label="the front")
    marks = {"ideal point": _CONVEX.min(axis=0), "nadir point": _CONVEX.max(axis=0)}
    for name, point in marks.items():
        ax.plot(*point, "k+", markersize=10)
        ax.annotate(name, point, (0, -16), textcoords="offset points", ha="center")
    ax.annotate("A", one, (-13, -13), textcoords="offset points", weight="bold")
    ax.figure.legend(loc="outside lower center", ncols=3, frameon=False)


def _decomposition(left: Axes, right: Axes) -> None:
    directions = _even_directions(11)
    optima = _optima(_WAVY, directions)
    for ax in (left, right):
        ax.plot(*_WAVY.T, color="0.75", linewidth=3)
        ax.plot(0, 0, "k+", markersize=10)
        ax.annotate("ideal point", (0, 0), (8, -11), textcoords="offset points")

    best = optima[5]
    left.plot(*np.outer([0, 2.3], best).T, color="C0", linewidth=1)
    for reach, color in ((1, "C0"), (1.4, "0.5"), (1.8, "0.5")):
        x, y = reach * best
        left.plot([0, x, x], [y, y, 0], color=color, linestyle="--", linewidth=1)
        left.text(x + 0.02, y - 0.02, f"{reach}", color=color)
    left.plot(*best, "o", color="C0")
    left.annotate("front", _WAVY[3800], (10, 0), textcoords="offset points", color="0.4")
    left.set_title("One subproblem, and its scores")

    for place, optimum in enumerate(optima):
        color = "C0" if place == 5 else "C1" if abs(place - 5) <= 2 else "0.5"
        right.plot(*np.outer([0, 1], optimum).T, "o-", color=color, linewidth=1, markevery=[1])
    right.annotate("its neighbours", optima[4], (18, 10), textcoords="offset points", color="C1")
    right.set_title("Eleven subproblems")


def _adaptation(*panels: Axes) -> None:
    directions = _even_directions(15)
    fronts = {"long tails": _TAILED, "a gap": _BROKEN}
    for (name, front), fixed, adapted in zip(fronts.items(), panels[:2], panels[2:], strict=True):
        steps = np.linalg.norm(np.diff(front, axis=0), axis=1)
        arc = np.cumsum([0, *np.where(steps < 0.1, steps, 0)])  # A gap has no length.
        even = front[np.abs(arc[:, None] - np.linspace(0, arc[-1], 15)).argmin(axis=0)]
        rows = [
            (fixed, "Fixed", directions, _optima(front, directions), "C1"),
            (adapted, "Adapted", even, even, "C0"),
        ]
        for ax, kind, rays, points, color in rows:
            for ray in rays:
                ax.plot(*np.outer([0, 1.05 / np.linalg.norm(ray)], ray).T, color="0.8", lw=0.7)
            ax.plot(*front.T, ".", color="0.55", markersize=1.5)
            ax.plot(*points.T, "o", color=color, markersize=6)
            ax.set_title(f"{kind} weights, {name}")


def _indicators(left: Axes, right: Axes) -> None:
    found, reference = _CONVEX[[400, 1300, 2000, 3300]] + 0.06, _CONVEX[::200]
    nearest = found[np.linalg.norm(reference[:, None] - found, axis=-1).argmin(axis=1)]
    left.plot(*np.stack([reference, nearest]).transpose(2, 0, 1), color="C1", linewidth=1)
    left.plot(*reference.T, ".", color="0.4", label="reference set")
    left.set_title("IGD: the mean length of these lines")
    x, y = np.vstack([found, [1, found[-1, 1]]]).T
    right.fill_between(x, y, 1, step="post", color="C1", alpha=0.3)
    right.plot(1, 1, "k+", markersize=10, label="reference point")
    right.set_title("Hypervolume: this area")
    for ax in (left, right):
        ax.plot(*found.T, "o", color="C0", label="points found")
        ax.legend(loc="lower left", frameon=False)


def _even_directions(count: int) -> np.ndarray:
    share = np.linspace(0, 1, count).clip(1e-6, 1 - 1e-6)
    return np.column_stack([share, 1 - share])


def _optima(front: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """For each direction, the point of least Tchebycheff score, with the ideal point at 0."""
    return front[(front[:, None] / directions).max(axis=-1).argmin(axis=0)]
