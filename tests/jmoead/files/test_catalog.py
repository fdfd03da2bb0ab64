import importlib.metadata
import sys
import types

import numpy as np
import pytest

import problems
from jmoead.files import catalog


@pytest.fixture
def hidden(monkeypatch):
    """A user's own module has taken the name `problems`."""
    own = types.ModuleType("problems")
    monkeypatch.setitem(sys.modules, "problems", own)
    catalog._providers.cache_clear()
    yield own
    catalog._providers.cache_clear()
    for name in [name for name in sys.modules if name.startswith("_jmoead_")]:
        del sys.modules[name]


def test_the_catalogue_is_that_of_the_problems_package():
    catalog._providers.cache_clear()
    assert catalog.names() == problems.names()
    assert catalog.describe("zdt3") == problems.describe("zdt3")
    assert catalog.get("dtlz2", n_obj=4).objectives == problems.get("dtlz2", n_obj=4).objectives


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(ValueError, match="Did you mean 'dtlz2'"):
        catalog.get("dtzl2")


def test_a_users_module_neither_hides_the_problems_nor_is_replaced(hidden):
    f = catalog.true_front("zdt1", 10)
    np.testing.assert_allclose(f[:, 1], 1 - np.sqrt(f[:, 0]))
    assert sys.modules["problems"] is hidden


def test_an_installed_wheel_is_found_beside_its_metadata(hidden, monkeypatch, tmp_path):
    (tmp_path / "problems").mkdir()
    (tmp_path / "problems/__init__.py").write_text("from .suite import names\n")
    (tmp_path / "problems/suite.py").write_text("def names():\n    return ['from_wheel']\n")
    info = tmp_path / "demo-1.0.dist-info"
    info.mkdir()
    (info / "entry_points.txt").write_text("[jmoead.problems]\nbenchmarks = problems\n")
    entries = importlib.metadata.Distribution.at(info).entry_points
    monkeypatch.setattr(importlib.metadata, "entry_points", entries.select)
    assert catalog.names() == ["from_wheel"]
