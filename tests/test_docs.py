"""The manual's samples run, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import jmoead

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def samples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if samples(page)], ids=lambda p: p.name)
def test_samples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "sample"}
    exec(compile("\n".join(samples(page)), page.name, "exec"), namespace)
    assert namespace.get("jmoead", jmoead) is jmoead


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    names = list(jmoead.__all__)
    for name in jmoead.__all__:
        names += getattr(getattr(jmoead, name), "__all__", [])
    assert [name for name in names if not re.search(rf"\b{name}\b", reference)] == []


def test_importing_loads_nothing_heavy_and_changes_no_setting():
    script = """
import sys, jax
before = dict(jax.config.values)
import jmoead
heavy = {"problems", "optax", "matplotlib", "pandas", "moocore", "typer", "scipy.stats"}
print(sorted(heavy & set(sys.modules)), dict(jax.config.values) == before)
"""
    shown = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert shown.stdout.split() == ["[]", "True"]
