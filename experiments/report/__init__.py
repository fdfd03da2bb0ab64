"""Write docs/reproduction.md and docs/auto-results.md from the committed summaries."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from experiments.report.page import render

PAGE = Path(__file__).parents[2] / "docs" / "reproduction.md"
AUTO_PAGE = PAGE.with_name("auto-results.md")


def main(argv: Sequence[str]) -> int:
    """The command line of the report."""
    argparse.ArgumentParser("python -m experiments report", description=__doc__).parse_args(argv)
    from experiments.auto import page

    for path, text in ((PAGE, render()), (AUTO_PAGE, page.render())):
        path.write_text(text, encoding="utf-8")
        print(f"Wrote {path}")
    return 0
