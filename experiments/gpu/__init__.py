"""Count what a GPU would do for each algorithm, or check and time one against its host."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

import jax

import problems
from experiments.gpu import costs
from jmoead.algorithms.registry import EVOLUTIONARY, FACTORIES

_TIMED = {"moead_de": 10_000, "auto": 1000, "moead_ego": 100}
"""With the largest population of each. Beyond it, the host alone would take minutes."""
_SPARE_SECONDS = 20
"""To start and to end, within the limit."""


def main(argv: Sequence[str]) -> int:
    """The command line; its status is 1 if a check fails, and 3 if the time ran out."""
    parser = argparse.ArgumentParser("python -m experiments gpu", description=__doc__)
    add = parser.add_argument
    add("--check", action="store_true", help="run and time, in place of counting")
    add("--rehearse", action="store_true", help="the check at small sizes, on any device")
    add("--algorithm", action="append", choices=FACTORIES, help="may be repeated")
    add("--problem", action="append", help="a benchmark; may be repeated")
    add("--pop-size", action="append", type=int, help="may be repeated")
    add("--minutes", type=float, help="the limit of a check; 10 for the whole one on a GPU")
    add("--out", type=Path, default=Path("out/gpu"), help="where a check saves, and goes on")
    chosen = parser.parse_args(argv)
    return _check(chosen) if chosen.check or chosen.rehearse else _count(chosen)


def _check(chosen: argparse.Namespace) -> int:
    # Not above, since `python -m` must find `cell` not yet imported.
    from experiments.gpu import cell, check, findings

    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"  # This process and many more share it.
    has_gpu, names = jax.default_backend() != "cpu", chosen.problem or [cell.PROBLEM]
    for name in names:
        problems.get(name)  # A misspelt one is refused at once.
    scale = check.REHEARSAL if chosen.rehearse else check.Scale()
    checked = scale.trials(
        chosen.algorithm or list(FACTORIES), names, chosen.pop_size or scale.checked_sizes
    )
    is_visit = has_gpu and not (
        chosen.rehearse or chosen.algorithm or chosen.problem or chosen.pop_size
    )
    to_time = ["moead_de"] if chosen.rehearse else chosen.algorithm or list(_TIMED)
    timed = [
        trial
        for trial in scale.trials(to_time, names, chosen.pop_size or scale.timed_sizes)
        if has_gpu or chosen.rehearse
        if not is_visit or trial.pop_size <= _TIMED[trial.algorithm]
    ]
    minutes = chosen.minutes or (10 if is_visit else 24 * 60)

    def report(outcomes: check.Outcomes) -> findings.Findings:
        found = findings.Findings(checked, timed, outcomes)
        for page in [chosen.out / findings.PAGE.name, *[findings.PAGE] * is_visit]:
            found.write(page)
        return found

    chosen.out.mkdir(parents=True, exist_ok=True)
    file, seconds = chosen.out / "cells.jsonl", 60 * minutes - _SPARE_SECONDS
    found = report(check.run(checked, timed, file, seconds, report))
    print(found.markdown())
    if found.status() == 3:
        print("The time ran out. The same command goes on from here.", file=sys.stderr)
    return found.status()


def _count(chosen: argparse.Namespace) -> int:
    if not costs.has_compiler():
        print("XLA's compiler for GPUs is missing. Run `make gpu-compiler`.", file=sys.stderr)
        return 2
    algorithms, sizes = chosen.algorithm or list(EVOLUTIONARY), chosen.pop_size or [100, 10_000]
    for problem in chosen.problem or ["dtlz2"]:
        print(f"\n## {problem}\n\n{costs.table(algorithms, problem, sizes).markdown()}", flush=True)
    return 0
