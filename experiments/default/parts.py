"""What each part of `auto` gains: take it out, and see how much the IGD of each suite grows."""

import contextlib
import functools
import math
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np

import jmoead
import problems
from experiments import distortions
from experiments.sharing import stand_ins
from experiments.speed.timing import in_new_process
from jmoead.comparison import scoring
from jmoead.results.text_table import Table

SEEDS, EVALUATIONS = range(100, 116), 25_000
WHOLE = "nothing"
PARTS: dict[str, tuple[str, dict[str, object]]] = {
    "Rays before lines": ("plane", {"adaptation._PERIODS_ON_RAYS": 0}),
    "Slow shrinking of the range": ("plane", {"adaptation._SHRINK": 0.0}),
    "Exploring lines": ("plane", {"adaptation._EXPLORING_SHARE": 0.0}),
    "Their end at 80%": ("plane", {"adaptation._EXPLORE_UNTIL": 1.0}),
    "Their aim at holes": ("plane", {"adaptation._HOLE_SHARE": 1.0}),
    "Lines that rest from 85%": ("plane", {"adaptation._LAST_PLACEMENT": 20}),
    "Slack of the last centres": ("space", {"adaptation._FINAL_SLACK": 0.0}),
    "Least trade-off": ("space", {"adaptation._LEAST_TRADE": 0.0}),
    "Lead of a line": ("space", {"adaptation._LEAD": 0}),
    "Overshoot of k-means": ("space", {"clustering._OVERSHOOT": 1.0}),
    "Restart of k-means": ("space", {"clustering._WORST_GAP": 1e9}),
    "Augmentation": ("space", {"lines.AUGMENTATION": 0.0}),
    "Cap on places": ("plane", {"lines._FIRST_CAP": 6}),
    "Its growth": ("plane", {"lines._FIRST_CAP": 3, "lines._CAP_GROWTH": 0}),
    "Replacing a parent": ("plane", {"lines.row_all": lambda rows: jnp.zeros(len(rows), bool)}),
    "Learnt shares": ("plane", {"operators._LEAST_SHARES": (0.25,) * 4}),
    "Unequal least shares": ("plane", {"operators._LEAST_SHARES": (0.1,) * 4}),
    "Mutation": ("plane", {"operators._MUTATION_RATES": (0.0,) * 4}),
    "Range of DE's scale": ("plane", {"operators._DE_SCALES": (0.7, 0.7)}),
    "Sparse DE in several variables": ("plane", {"operators._MOST_SPARSE_RATE": 0.0}),
    "Uniform crossover": ("plane", {"operators._UNIFORM_SHARE": 0.0}),
    "Repair beside clipping": ("plane", {"operators._CLIPPED_SHARE": 1.0}),
    "Reused steps": ("plane", {"steps._REUSED": 0.0}),
    "Their merits": ("plane", {"steps._LEAST_MERIT": 1e6}),
    "Relaxed constraints": ("constrained", {"_RELAXED_UNTIL": 1e-9}),
    "Outliers left out of a range": ("distorted", {"warping._OUTLYING": math.inf}),
    "Logarithmic corners": ("distorted", {"warping._CORNER": 1e-29}),
}
"""The group of suites to try first, and the values that take the part out."""


def _suite(prefix: str, numbers: range | tuple[int, ...], **sizes: int) -> list[tuple[str, dict]]:
    return [(f"{prefix}{number}", sizes) for number in numbers]


GROUPS: dict[str, dict[str, list]] = {
    "plane": {
        "ZDT": _suite("zdt", (1, 2, 3, 4, 6), n_var=20),
        "UF": _suite("uf", range(1, 8), n_var=20),
        "GLT": _suite("glt", range(1, 5), n_var=20),
        "WFG": _suite("wfg", range(1, 10), n_var=20, n_obj=2, k=4),
    },
    "space": {
        "DTLZ": _suite("dtlz", range(1, 8), n_var=12, n_obj=3),
        "MaF": _suite("maf", range(1, 8), n_var=12, n_obj=3),
    },
    "constrained": {"CF": _suite("cf", range(1, 6), n_var=10)},
    "many": {"MaF, five objectives": _suite("maf", range(1, 8), n_var=14, n_obj=5)},
    "distorted": {"Distortions": [*range(100, 112)]},
}
"""The problems of a group share one compiled loop."""


def scores(part: str, group: str) -> list[np.ndarray]:
    """For each suite, the IGD by problem and seed. It must be the only work of its process."""
    jax.config.update("jax_enable_compilation_cache", False)
    suites = GROUPS[group].values()
    with contextlib.ExitStack() as stack:
        for name, value in ({} if part == WHOLE else PARTS[part][1]).items():
            stack.enter_context(mock.patch(f"jmoead.algorithms.auto.{name}", value))
        if group == "distorted":
            return [np.array([*map(_distorted_igd, suite)]) for suite in suites]
        cases = [case for suite in suites for case in suite]
        shared = iter(stand_ins([problems.get(name, **sizes) for name, sizes in cases]))
        return [np.array([_igd(next(shared), *case) for case in suite]) for suite in suites]


def _sweep(problem: jmoead.Problem) -> jmoead.Result:
    return jax.device_get(jmoead.minimize(problem, "auto", evaluations=EVALUATIONS, seed=SEEDS))


def _igd(problem: jmoead.Problem, name: str, sizes: dict) -> list[float]:
    front = np.asarray(problems.true_front(name, 2000, **sizes))
    span = np.ptp(front, axis=0)
    sweep = _sweep(problem)
    fronts = (f[valid] / span for f, valid in zip(sweep.f, sweep.valid, strict=True))
    return [min(scoring.igd(np.asarray(f), front / span), 1e3) for f in fronts]


def _distorted_igd(draw: int) -> list[float]:
    distortion = distortions.Distortion.drawn(draw, n_obj=2)
    sweep = _sweep(distortions.problem(distortion))
    return [distortions.plain_igd(sweep[[run]], distortion) for run in range(len(sweep))]


def gains(part: str, group: str, out: Path) -> Iterator[tuple[float, float, str]]:
    """For each suite, the mean of the logarithm of IGD without the part over that with it."""

    def logs(without: str) -> list[np.ndarray]:
        file = out / f"{without} on {group}.npz"
        if not file.exists():
            np.savez(file, *in_new_process(scores, without, group))
        with np.load(file) as stored:
            return [np.log(table) for table in stored.values()]

    for suite, whole, less in zip(GROUPS[group], logs(WHOLE), logs(part), strict=True):
        change = (less - whole).mean(axis=0)
        yield change.mean(), change.std(ddof=1) / math.sqrt(len(change)), suite


def row(part: str, out: Path) -> list[str]:
    """The suite on which it gains most surely. Groups are tried until one shows over 1%."""
    found: list[tuple[float, float, str]] = []
    for group in dict.fromkeys([PARTS[part][0], *GROUPS]):
        found += gains(part, group, out)
        gain, error, suite = max(found, key=lambda entry: entry[0] - 2 * entry[1])
        if gain > max(0.01, 2 * error):
            break
    return [part, suite, f"{math.expm1(gain):.1%} ± {error:.1%}"]


def table(out: Path) -> Table:
    """A row for each part."""
    rows = map(functools.partial(row, out=out), PARTS)
    return Table(["Part", "Suite", "IGD without it grows by"], [*rows])
