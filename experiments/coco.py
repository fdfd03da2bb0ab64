"""The default algorithm on COCO's bbob-biobj suite, beside the best of the entries of 2016.

It needs `pip install coco-experiment cocopp`.
"""

import argparse
import importlib.util
import json
import tarfile
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import jmoead
from jmoead.algorithms.registry import FACTORIES

FUNCTIONS = range(1, 56)
TARGETS = np.concatenate([-np.logspace(-4, -5, 6), [0], np.logspace(-5, 0, 51)])
"""COCO's 58 differences from the best known hypervolume."""
_BOUND = 5
"""The optimum of each objective lies within it."""


def missing_volume(
    function: int, instance: int, n_var: int, evaluations: int, algorithm: str | None = None
) -> float:
    """COCO's own measure of all the points that one run evaluates. The instance is the seed."""
    import cocoex

    cocoex.log_level("warning")
    suite = cocoex.Suite("bbob-biobj", f"instances: {instance}", f"dimensions: {n_var}")
    with tempfile.TemporaryDirectory() as folder:
        options = f"outer_folder: {folder} result_folder: run log_nondominated: none"
        observed = suite.get_problem(function - 1, cocoex.Observer("bbob-biobj", options))
        problem = jmoead.Problem.from_numpy(observed, [-_BOUND] * n_var, _BOUND, n_obj=2)
        jmoead.minimize(problem, algorithm, evaluations=evaluations, seed=instance)
        observed.free()
        (log,) = Path(folder).rglob("*.tdat")
        return float(log.read_text().splitlines()[-1].split()[1])


def best_of_2016(n_var: int, evaluations: int) -> list[float]:
    """For each function, the least difference that any entry reaches in so many evaluations.

    The file has the expected evaluations for every second target, so the others are interpolated.
    """
    # Importing cocopp would look for its archives on the internet.
    spec = importlib.util.find_spec("cocopp")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The entries of 2016 come with `pip install cocopp`.")
    name = "best2016-bbob-biobj"
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(Path(spec.origin).parent / "refalgs" / f"{name}.tar.gz") as archive:
            files = [f"{name}/bbob-bestalg_f{f:02}_d{n_var:02}.dat" for f in FUNCTIONS]
            archive.extractall(folder, map(archive.getmember, files), filter="data")
        logs = [np.loadtxt(Path(folder, file), comments="%", usecols=(0, 1)) for file in files]
    curves = (np.log(log[log[:, 1] > 0].T) for log in logs)
    return [float(np.exp(np.interp(np.log(evaluations), *curve))) for curve in curves]


def share_of_targets(differences: Sequence[float]) -> float:
    """Over all runs and targets. The slack is for the digits in which COCO writes a target."""
    return float(np.mean(np.array(differences)[:, None] <= TARGETS + 1e-9 * np.abs(TARGETS)))


def main(argv: Sequence[str] | None = None) -> None:
    """Print a Markdown table. Each finished instance is kept in `--out`, and not run again."""
    parser = argparse.ArgumentParser(prog="python -m experiments coco", description=__doc__)
    parser.add_argument("--evaluations", type=int, nargs="*", default=[1000, 10_000, 100_000])
    parser.add_argument("--instances", type=int, nargs="*", default=[1, 2, 3, 4, 5])
    parser.add_argument("--n-var", type=int, choices=(2, 3, 5, 10, 20), default=10)
    parser.add_argument("--out", type=Path, default=Path("out/coco"))
    parser.add_argument("--algorithm", choices=FACTORIES, help="in place of the default")
    options = parser.parse_args(argv)
    options.out.mkdir(parents=True, exist_ok=True)
    name = options.algorithm or "default"
    print(f"| Evaluations | {name} | Its instances | Best of 2016 |\n|---|---|---|---|")
    for evaluations in options.evaluations:
        shares = []
        for instance in options.instances:
            file = options.out / f"{name}_{options.n_var}_{evaluations}_{instance}.json"
            if not file.exists():
                run = instance, options.n_var, evaluations, options.algorithm
                file.write_text(json.dumps([missing_volume(f, *run) for f in FUNCTIONS]))
            shares.append(share_of_targets(json.loads(file.read_text())))
        best = share_of_targets(best_of_2016(options.n_var, evaluations))
        ours = f"{np.mean(shares):.3f} | {min(shares):.3f} to {max(shares):.3f}"
        print(f"| {evaluations:,} | {ours} | {best:.3f} |", flush=True)
