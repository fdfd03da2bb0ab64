"""Write the manual's pages of results from the committed summaries."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from experiments import summaries
from experiments.papers import PAPERS
from experiments.report import causes, overview, paper

DOCS = Path(__file__).parents[2] / "docs"


def pages() -> dict[Path, str]:
    """The text of each page."""
    from experiments.auto import page as auto_page

    known = causes.read()
    texts = {"reproduction": overview.render(), "auto-results": auto_page.render()}
    for key, study in PAPERS.items():
        texts[f"papers/{key}"] = paper.render(study, summaries.read(key), known)
    return {DOCS / f"{name}.md": text for name, text in texts.items()}


def main(argv: Sequence[str]) -> int:
    """The command line of the report."""
    argparse.ArgumentParser("python -m experiments report", description=__doc__).parse_args(argv)
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
        print(f"Wrote {path}")
    return 0
