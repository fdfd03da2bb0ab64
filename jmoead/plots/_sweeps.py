"""What many seeds did: their convergence, and the surface that they attain."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from jmoead import _checks, indicators
from jmoead.plots import _axes
from jmoead.plots._axes import Axes, Points
from jmoead.problem.labels import by_name
from jmoead.results.choice import reference_point
from jmoead.results.result import Result, require_one_problem

_TITLES = {"igd": "IGD", "igd_plus": "IGD+", "gd": "GD", "hypervolume": "hypervolume"}


def convergence(
    result: Result,
    reference: Points | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    *,
    indicator: str | Callable[[np.ndarray], ArrayLike] | None = None,
) -> Axes:
    """Draw an indicator against evaluations: the median over seeds, within their quartiles.

    Args:
        result: A run or a sweep made with `history=`.
        reference: The true front for a distance, or the reference point for hypervolume. Without
            one, that point is a tenth of their range beyond the worst of the final fronts: give
            your own to compare results.
        ax: Where to draw. By default a new figure.
        label: The entry in the legend.
        indicator: "igd", "igd_plus", "gd", "hypervolume", or a function from the (k, n_obj)
            objectives of a population to a number. By default IGD if `reference` is a front, and
            otherwise hypervolume.

    Returns:
        The axis drawn on.

    Example:
        >>> import problems
        >>> problem, algorithm = problems.get("zdt1"), jmoead.moead_de(20)
        >>> result = jmoead.minimize(problem, algorithm, evaluations=2000, history=500)
        >>> ax = jmoead.plots.convergence(result, problems.true_front("zdt1"))
        >>> ax.get_xlabel(), ax.get_ylabel()
        ('evaluations', 'IGD')
    """
    _axes.runs_of(result)
    require_one_problem(result, "convergence")
    if result.history is None:
        raise ValueError("This result has no history: pass history=<interval> to minimize.")
    evaluations, f, valid = map(np.asarray, result.history)
    records = evaluations.shape[-1]
    f, valid = f.reshape(-1, *f.shape[-3:]), valid.reshape(-1, *valid.shape[-2:])
    if callable(indicator):
        scores = np.full(valid.shape[:2], np.nan)
        for record in zip(*np.nonzero(valid.any(axis=-1)), strict=True):
            scores[record] = indicator(f[record][valid[record]])
        title = getattr(indicator, "__name__", "indicator").replace("<lambda>", "indicator")
    else:
        scores, title = _scores(indicator, f, valid, reference, result)

    # A seed with nothing feasible yet scores infinity, which interpolation would turn into NaN.
    lower = np.quantile(scores, 0.25, axis=0, method="lower")
    upper = np.quantile(scores, 0.75, axis=0, method="higher")
    spent = evaluations.reshape(-1, records).max(axis=0)
    ax = _axes.axes_for(ax)
    (line,) = ax.plot(spent, np.median(scores, axis=0), label=_axes.legend_entry(label))
    if len(scores) > 1:
        ax.fill_between(spent, lower, upper, color=line.get_color(), alpha=0.25, linewidth=0)
    if title.startswith(("IGD", "GD")) and (scores > 0).all():
        ax.set_yscale("log")
    ax.set(xlabel="evaluations", ylabel=_axes.literal(title))
    return _axes.finish(ax)


def _scores(
    name: str | None, f: np.ndarray, valid: np.ndarray, reference: Points | None, result: Result
) -> tuple[np.ndarray, str]:
    is_point = reference is None or (
        not hasattr(reference, "signature") and np.ndim(reference) < 2  # type: ignore[arg-type]
    )
    name = name or ("hypervolume" if is_point else "igd")
    if name not in _TITLES:
        raise _checks.unknown_name("indicator", name, _TITLES)
    signature = result.signature
    if name == "hypervolume":
        if is_point and reference is not None:
            corner = np.asarray(by_name(reference, signature.objective_names, "reference"), float)
        else:
            final = _axes.rows_of(result if reference is None else reference, signature)
            corner = reference_point(final, signature.signs)
        volumes = indicators.hypervolume(
            f, corner, valid, maximize=signature.maximize, approximate=signature.n_obj > 5
        )
        return np.asarray(volumes), _TITLES[name]
    if is_point:
        raise ValueError(f"{_TITLES[name]} needs a front of shape (k, n_obj) as its reference.")
    options = {"maximize": signature.maximize} if name == "igd_plus" else {}
    targets = _axes.rows_of(reference, signature)
    return np.asarray(getattr(indicators, name)(f, targets, valid, **options)), _TITLES[name]


def attainment(
    result: Result,
    true_front: Points | None = None,
    ax: Axes | None = None,
    label: str | None = None,
) -> Axes:
    """Draw the median attainment surface of a sweep (Fonseca and Fleming, 1996).

    It bounds the goals that at least half of the seeds reach. For two objectives it is a
    staircase, shaded from what any seed reaches to what all do; for three, its corners are drawn.

    Args:
        result: A sweep, which is a run of many seeds.
        true_front: Points to show in grey behind the surface.
        ax: Where to draw; a 3D axis for three objectives. By default a new figure.
        label: The entry in the legend.

    Returns:
        The axis drawn on.

    Example:
        >>> import problems
        >>> problem, algorithm = problems.get("zdt1"), jmoead.moead_de(20)
        >>> result = jmoead.minimize(problem, algorithm, evaluations=2000, seed=range(3))
        >>> jmoead.plots.attainment(result).lines[0].get_label()
        'median attainment'
    """
    fronts = [np.asarray(run.front().f, float) for run in _axes.runs_of(result)]
    require_one_problem(result, "attainment surface")
    signature = result.signature
    if signature.n_obj > 3:
        raise ValueError(f"Attainment takes two or three objectives, got {signature.n_obj}.")
    median = _attained_by((len(fronts) + 1) // 2, fronts, signature.signs)
    if not len(median):
        raise ValueError("There is no median surface: most seeds found no feasible point.")
    ax = _axes.objective_axes(ax, signature, true_front)
    entry = _axes.legend_entry("median attainment" if label is None else label)
    if signature.n_obj == 3:
        ax.plot(*median.T, "o", markersize=2, markeredgewidth=0, label=entry)
    else:
        corner = reference_point(np.concatenate(fronts), signature.signs, margin=0.03)
        (line,) = ax.plot(*_staircase(median, corner, signature.signs).T, label=entry)
        best, worst = (
            _staircase(_attained_by(count, fronts, signature.signs), corner, signature.signs)
            for count in (1, len(fronts))
        )
        band = np.concatenate([best, worst[::-1]])
        ax.fill(*band.T, color=line.get_color(), alpha=0.25, linewidth=0)
    return _axes.finish(ax)


def _attained_by(count: int, fronts: list[np.ndarray], signs: np.ndarray) -> np.ndarray:
    """The best goals that at least `count` of the fronts reach."""
    import moocore

    found = [f for f in fronts if len(f)]
    if count > len(found):
        return np.empty((0, len(signs)))
    seeds = np.repeat(np.arange(len(found)), [len(f) for f in found])
    # moocore rounds a percentile up to a whole number of sets.
    percentile = 100 * (count - 0.5) / len(found)
    surface = moocore.eaf(np.concatenate(found) * signs, seeds, percentiles=[percentile])
    return surface[:, :-1] * signs


def _staircase(points: np.ndarray, corner: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """The edge of the region that the points dominate, as far as `corner`."""
    if not len(points):
        return corner[None]
    first, second = points[np.argsort(points[:, 0] * signs[0])].T
    return np.column_stack([[*first.repeat(2), corner[0]], [corner[1], *second.repeat(2)]])
