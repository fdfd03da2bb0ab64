"""Write docs/reproduction.md from the committed summaries."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from experiments.report.page import render

PAGE = Path(__file__).parents[2] / "docs" / "reproduction.md"


def main(argv: Sequence[str]) -> int:
    """The command line of the report."""
    argparse.ArgumentParser("python -m experiments report", description=__doc__).parse_args(argv)
    PAGE.write_text(render(), encoding="utf-8")
    print(f"Wrote {PAGE}")
    return 0
