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


@pytest.mark.slow
@pytest.mark.usefixtures("default_promotion", "quick_compilation")
@pytest.mark.parametrize(
    ("name", "best_below"),
    [
        ("digit_autoencoder", (0.1, 4.7 / 2)),  # Always drawing the mean image gives (0, 4.7).
        ("pendulum_controller", (0.5, 0.1)),  # Hanging still gives (1, 0).
    ],
)
def test_an_example_with_gradients_spans_its_front(name, best_below, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, str(tmp_path), "--quick"])
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    first, last = (end.split() for end in re.findall(r"\[(.*?)\]", capsys.readouterr().out))
    assert float(first[0]) < best_below[0] and float(last[1]) < best_below[1]
    assert plt.imread(tmp_path / f"{name}.png").std() > 0
