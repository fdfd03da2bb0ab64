"""The manual's site builds strictly, and works in a browser with no network."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

BUILD = Path(__file__).parents[1] / "docs" / "site" / "build.py"

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("site")]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, BUILD, folder], check=True)
    return folder.as_uri()


def test_search_finds_pages_and_functions(site, tab):
    tab.goto(f"{site}/index.html")
    tab.get_by_role("search").get_by_role("textbox").fill("pareto_points")
    tab.keyboard.press("Enter")
    tab.get_by_role("link", name="Gradients of a front").last.wait_for()
    tab.get_by_role("link", name="jmoead.pareto_points").click()
    assert "directions" in tab.inner_text('[id="jmoead.pareto_points"]')


def test_formulas_and_pictures_are_drawn(site, tab):
    tab.goto(f"{site}/docs/ideas.html")
    above, below = (part.bounding_box() for part in tab.locator("math mfrac > *").all()[:2])
    assert above["y"] + above["height"] <= below["y"]
    assert "\\" not in tab.inner_text("article")
    widths = tab.locator("article img").evaluate_all("(all) => all.map((it) => it.naturalWidth)")
    assert len(widths) == 4 and min(widths) > 0


def test_a_name_in_the_manual_leads_to_its_docstring(site, tab):
    tab.goto(f"{site}/docs/decisions.html")
    tab.get_by_role("link", name="front.knee()").first.click()
    assert tab.url.endswith("#jmoead.Front.knee")
    assert "Chiu" in tab.inner_text('dl:has(> [id="jmoead.Front.knee"])')


@pytest.mark.parametrize(
    ("link", "fails"),
    [("[a](#title)", False), ("[a](lost.md)", True), ("[a](#lost)", True), ("![a](a.png)", True)],
)
def test_a_broken_link_fails_the_build(link, fails, tmp_path):
    (tmp_path / "index.md").write_text(f"# Title\n\n{link}\n")
    assert bool(runpy.run_path(str(BUILD))["build"](tmp_path, tmp_path / "site")) == fails
