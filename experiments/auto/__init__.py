"""The default algorithm against the papers, the floors, its rivals and pymoo."""

import argparse
from collections.abc import Sequence

from experiments import runner
from experiments.auto import peer
from experiments.auto.protocol import ALONE, RANKING

_STUDIES = {"alone": ALONE, "ranking": RANKING}


def main(argv: Sequence[str]) -> int:
    """Run one part or all. Other arguments are those of any study, such as --quick or --shard."""
    parser = argparse.ArgumentParser("python -m experiments auto", description=main.__doc__)
    parser.add_argument("--part", choices=[*_STUDIES, "pymoo"], help="run only this part")
    chosen, others = parser.parse_known_args(argv)
    statuses = [
        runner.main(study, others)
        for name, study in _STUDIES.items()
        if chosen.part in (None, name)
    ]
    if chosen.part == "pymoo" or (chosen.part is None and not others):
        peer.run_missing()
    return max(statuses, default=0)
