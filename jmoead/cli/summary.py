"""What the commands print about a result.

Fronts are scored on the host, where nothing needs compiling.
"""

from collections.abc import Sequence

import numpy as np
import typer

from jmoead.comparison import scoring
from jmoead.comparison.references import Reference
from jmoead.results.choice import reference_point
from jmoead.results.front import Front

_MOST_FOR_HYPERVOLUME = 31  # moocore's limit


def show_scores(fronts: Sequence[Front], merged: Front, reference: Reference | None) -> None:
    """Print how good the fronts of all seeds are, of which some hold points."""
    import moocore

    signs = merged.signature.signs
    found = [np.asarray(front.f, float) * signs for front in fronts if len(front)]
    if len(found) < len(fronts):
        empty = f"{len(fronts) - len(found)} of {len(fronts)} seeds"
        show("Infeasible", f"{empty} found no feasible point, and have no part in the means")
    if reference:
        distances = [moocore.igd(f, ref=reference.points) for f in found]
        show("IGD", f"{_spread(distances, '.3e')}  (against {reference.source})")
    if len(signs) <= _MOST_FOR_HYPERVOLUME:
        coordinates = _rounded_corner(reference.points * signs if reference else merged.f, signs)
        corner = np.array(coordinates, float) * signs  # The point printed is the one used.
        volumes = [scoring.hypervolume(f, corner) for f in found]
        kind = "estimated; " if len(signs) >= scoring.ESTIMATED_FROM else ""
        where = f"{kind}reference point {', '.join(coordinates)}"
        show("Hypervolume", f"{_spread(volumes, '#.5g')}  ({where})")
    show("Front", contents(merged))
    if reference is None:
        show("Knee", contents(merged.knee()))


def show(heading: str, line: str) -> None:
    """Print a line under its heading."""
    typer.echo(f"{heading:<12} {line}")


def plural(count: int, noun: str) -> str:
    """Such as "1 seed" or "30 seeds"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def contents(value: object) -> str:
    """The `repr` of a front or a solution, without the name of its class."""
    return repr(value).partition("(")[2].removesuffix(")")


def _spread(values: Sequence[float], style: str) -> str:
    mean = format(np.mean(values), style)
    return f"{mean} ± {np.std(values, ddof=1):.1e}" if len(values) > 1 else mean


def _rounded_corner(front: np.ndarray, signs: np.ndarray) -> list[str]:
    """The reference point, each coordinate to about a hundredth of its objective's range."""
    corner, spans = reference_point(front, signs), np.ptp(front, axis=0)
    places = 2 - np.floor(np.log10(np.where(spans > 0, spans, 1))).astype(int)
    return [f"{round(v, n):.12g}" for v, n in zip(corner.tolist(), places.tolist(), strict=True)]
