"""The pictures that the manual's own samples and the gallery's files draw."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from experiments.report import DOCS

EXAMPLES = DOCS.parent / "examples"


def samples(page: Path) -> str:
    """A page's blocks of `python`, as one script. Those marked `py` are only for reading."""
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    return "\n".join(blocks)


def chromium() -> str | None:
    """The browser's program, if there is one."""
    names = os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, names)), None)


def draw_pages(folder: Path) -> None:
    """Run the pages that save a figure."""
    for script in map(samples, sorted(DOCS.glob("*.md"))):
        if "savefig(" in script:
            _keep_pictures(["-c", script], folder)


def draw_gallery(folder: Path) -> None:
    """Run every example in full."""
    for example in sorted(EXAMPLES.glob("*.py")):
        _keep_pictures([str(example), "."], folder)


def _keep_pictures(arguments: list[str], folder: Path) -> None:
    """Run Python in an empty folder, and keep what it draws and a view of any web page."""
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"MPLBACKEND": "Agg"}
        subprocess.run([sys.executable, *arguments], cwd=scratch, env=environment, check=True)
        for picture in Path(scratch).glob("*.png"):
            shutil.copy(picture, folder)
        for file in Path(scratch).glob("*.html"):
            with sync_playwright() as playwright:
                browser = playwright.chromium.launch(executable_path=chromium())
                page = browser.new_page(viewport={"width": 1200, "height": 760})
                page.goto(file.as_uri())
                page.screenshot(path=folder / f"{file.stem}.png")
