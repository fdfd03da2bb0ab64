"""The tables and the verdict of a check, which may be unfinished."""

import platform
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

from experiments.gpu.cell import Cell, Outcome, Trial
from experiments.gpu.check import Outcomes, check_cells, time_cells
from jmoead._compile.placement import n_cores
from jmoead.comparison import statistics
from jmoead.results.text_table import Table

PAGE = Path(__file__).parents[2] / "docs" / "gpu.md"
_SECTION = re.compile(r"(?<=^## Measured\n\n).*?(?=\n\n## )", re.DOTALL | re.MULTILINE)
_LEVEL = 0.05
_FAILS, _OPEN = "NO", "not reached"


class Findings(NamedTuple):
    """What is known of the trials. A row passes if the device agrees with the host and itself."""

    checked: Sequence[Trial]
    timed: Sequence[Trial]
    outcomes: Outcomes

    def status(self) -> int:
        """1 if a row fails, else 3 if one was not reached, else 0."""
        verdicts = {row[-1] for table in self._tables() for row in table.rows}
        return 1 if _FAILS in verdicts else 3 if _OPEN in verdicts else 0

    def markdown(self) -> str:
        """The machine, and the tables."""
        device = jax.devices()[0]
        where = f"One {device.device_kind}"
        if device.platform == "cpu":
            where = "JAX saw no accelerator, so its forms ran on the CPU"
        host = f"{n_cores()} cores ({platform.machine()}) and JAX {jax.__version__}"
        tables = [table.markdown() for table in self._tables() if table.rows]
        return "\n\n".join([f"{where}. The host has {host}.", *tables])

    def write(self, page: Path) -> None:
        """The manual's page, with these findings in place of its own."""
        page.write_text(_SECTION.sub(lambda _: self.markdown(), PAGE.read_text("utf-8")), "utf-8")

    def _tables(self) -> tuple[Table, Table]:
        groups = [*map(check_cells, self.checked), *map(time_cells, self.timed)]
        ran = {cells: known for cells in groups if (known := self._all_of(cells))}
        p_values = [statistics.rank_sum(known[1].igd, known[0].igd)[0] for known in ran.values()]
        tests = dict(zip(ran, zip(p_values, statistics.holm(p_values), strict=True), strict=True))

        def row(cells: tuple[Cell, ...], width: int) -> list[str]:
            trial = cells[0].trial
            names = [trial.algorithm, trial.problem, f"{trial.pop_size:,}"]
            if cells not in ran:
                has_error = any(self.outcomes.get(cell, Outcome()).error for cell in cells)
                return [*names, *[""] * (width - 4), _FAILS if has_error else _OPEN]
            (host, device, *again), (p, corrected) = ran[cells], tests[cells]
            igd = np.median(host.igd)
            figures = [f"{igd:.3g}", f"{np.median(device.igd) / igd:.3f}", f"{p:.2f}"]
            repeats = all(other.bits == device.bits for other in again)
            own = [_verdict(repeats)] if again else _times(host.seconds, device.seconds)
            return [*names, *figures, *own, _verdict(repeats and corrected >= _LEVEL)]

        def table(groups: list, *own: str) -> Table:
            header = ["Algorithm", "Problem", "N", "IGD on the CPU", "Ratio", "p", *own, "Passes"]
            return Table(header, [row(cells, len(header)) for cells in groups])

        checks, timings = groups[: len(self.checked)], groups[len(self.checked) :]
        return table(checks, "Repeats"), table(timings, "Host (s)", "Device (s)", "Speed-up")

    def _all_of(self, cells: tuple[Cell, ...]) -> list[Outcome] | None:
        known = [self.outcomes[cell] for cell in cells if cell in self.outcomes]
        return known if len(known) == len(cells) and not any(one.error for one in known) else None


def _verdict(holds: bool) -> str:
    return "yes" if holds else _FAILS


def _times(host: float, device: float) -> list[str]:
    return [f"{host:.3g}", f"{device:.3g}", f"{host / device:.1f}"]
