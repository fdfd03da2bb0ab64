import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"


@pytest.mark.slow
@pytest.mark.usefixtures("default_promotion")
@pytest.mark.parametrize("name", ["tune_design", "train_portfolio"])
def test_an_example_raises_its_hypervolume_and_draws_it(name, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, str(tmp_path / "plots"), "--quick"])
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    before, after = re.search(r"hypervolume: (\S+) -> (\S+)", capsys.readouterr().out).groups()
    assert float(after) > 1.05 * float(before) > 0
    assert plt.imread(tmp_path / "plots" / f"{name}.png").std() > 0
