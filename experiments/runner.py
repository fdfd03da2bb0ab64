"""Running a study's cells, each at most once."""

import argparse
import dataclasses
import fnmatch
import functools
import re
import sys
import time
import traceback
from collections.abc import Sequence
from pathlib import Path

from experiments import figures, summaries
from experiments.protocol import Case, Job, Study
from experiments.sharing import stand_ins
from jmoead._kernels.memo import forget_programs
from jmoead.comparison.statistics import mean_and_deviation
from jmoead.engine.settings import identity
from jmoead.problem.signature import Signature

OUT = Path(__file__).parents[1] / "out"
_QUICK_SEEDS = 2


def main(study: Study, argv: Sequence[str]) -> int:
    """The command line of one study. The exit status is 1 if any cell failed."""
    parser = _parser(study)
    chosen = parser.parse_args(argv)
    out = chosen.out / "quick" if chosen.quick else chosen.out
    if chosen.quick:
        study = quick_form(study)
    jobs = select(study.quick if chosen.quick else study.jobs, chosen.only, chosen.shard)
    if chosen.only and not select(study.quick if chosen.quick else study.jobs, chosen.only):
        parser.error("no cell matches --only; --list shows their names")
    if chosen.list:
        print(*(job.name for job in jobs), sep="\n")
        return 0
    failed = []
    if not chosen.figures:
        folder = None if chosen.quick else summaries.FOLDER
        failed = run(study, jobs, out / "cells", folder, again=chosen.again)
    if chosen.figures or (chosen.shard is None and not chosen.only):
        for path in figures.draw(study, jobs, out / "cells", out / "figures" / study.key):
            print(f"Drew {path}")
    if failed:
        print("Failed:", *(job.name for job in failed), file=sys.stderr)
    return int(bool(failed))


def quick_form(study: Study) -> Study:
    """The study with few seeds, and with its quick cases pictured."""
    return dataclasses.replace(study, seeds=_QUICK_SEEDS, pictured=[j.case for j in study.quick])


def select(
    jobs: Sequence[Job], patterns: Sequence[str] = (), shard: tuple[int, int] | None = None
) -> list[Job]:
    """The jobs that match any pattern, and of those one shard's.

    Shards take whole families in turn, so that none repeats another's compilation.
    """
    number, count = shard or (1, 1)
    mine = {job for family in families(jobs)[number - 1 :: count] for job in family}
    return [
        job
        for job in jobs
        if job in mine and (not patterns or any(_matches(job, pattern) for pattern in patterns))
    ]


def run(
    study: Study, jobs: Sequence[Job], cells: Path, folder: Path | None, *, again: bool = False
) -> list[Job]:
    """Run and score `jobs`, recording them in `folder` if given; return those that failed."""
    failed, renewed = [], set()
    known = study.jobs
    cases = list(dict.fromkeys(job.case for job in (known if set(jobs) <= set(known) else jobs)))
    problems = dict(zip(cases, stand_ins([case.problem() for case in cases]), strict=True))
    queue = [job for family in families(jobs) for job in family]
    for number, job in enumerate(queue, 1):
        heading, start = f"[{number}/{len(jobs)}] {study.key} {job.name}", time.perf_counter()
        try:
            cell = dataclasses.replace(study.cell(job), stand_in=problems[job.case])
            if again and cell.file_name not in renewed:
                cell.path(cells).unlink(missing_ok=True)
                renewed.add(cell.file_name)
            is_new = not cell.path(cells).exists()
            scores = job.case.score(cell.runs(cells))
            if folder is not None:
                summaries.record(study.key, job.name, scores, folder)
        except Exception:  # One cell's failure must not cost the hours of the others.
            print(f"{heading} failed\n{traceback.format_exc()}", file=sys.stderr, flush=True)
            failed.append(job)
            continue
        means = (f"{name} {mean_and_deviation(row)[0]:.4g}" for name, row in scores.items())
        effort = f"{time.perf_counter() - start:.0f} s" if is_new else "stored"
        print(f"{heading}: {', '.join(means)} ({effort})", flush=True)
        if number < len(jobs) and _program(queue[number]) != _program(job):
            forget_programs()  # No later cell uses this one.
    return failed


def families(jobs: Sequence[Job]) -> list[list[Job]]:
    """The jobs, grouped by the compiled program that they share."""
    groups: dict[tuple, list[Job]] = {}
    for job in jobs:
        groups.setdefault(_program(job), []).append(job)
    return list(groups.values())


def _program(job: Job) -> tuple:
    return job.method, job.case.pop_size, _signature(job.case), identity(dict(job.case.options))


@functools.cache
def _signature(case: Case) -> Signature:
    return case.problem().signature


def _matches(job: Job, pattern: str) -> bool:
    names = (job.case.name, job.method, f"{job.case.name}/{job.method}", job.name)
    return any(fnmatch.fnmatchcase(name, pattern) for name in names)


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not 1 <= int(match[1]) <= int(match[2]):
        raise argparse.ArgumentTypeError(f"expected I/N with I from 1 to N, got {text!r}")
    return int(match[1]), int(match[2])


def _parser(study: Study) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(f"python -m experiments {study.key}", description=study.title)
    add = parser.add_argument
    add("--quick", action="store_true", help="a small trial, which records no summary")
    add(
        "--only",
        action="append",
        default=[],
        metavar="PATTERN",
        help="a problem, a method or PROBLEM/METHOD, with wildcards; may be repeated",
    )
    add("--shard", type=_shard, metavar="I/N", help="run part I of N, counting from 1")
    add("--out", type=Path, default=OUT, metavar="DIR", help="where runs and figures are kept")
    add(
        "--again", action="store_true", help="discard the stored runs, as after editing the library"
    )
    add("--figures", action="store_true", help="only draw, from the stored runs")
    add("--list", action="store_true", help="only name the cells")
    return parser
