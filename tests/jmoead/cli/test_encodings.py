import io
import sys

import numpy as np
import pytest
import typer

from jmoead import comparison
from jmoead.cli.app import app
from jmoead.cli.streams import survive_any_encoding
from jmoead.comparison.comparison import Comparison

VALUES = np.arange(6.0) + np.array([[[10], [0], [10], [20]]])
TABLE = Comparison(("梁",), tuple("abcd"), "igd", VALUES, np.zeros(VALUES.shape, bool), "a")


def redirect(monkeypatch, name, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, name, stream)
    return lambda: stream.buffer.getvalue().decode(encoding)


def compare(monkeypatch, *options):
    monkeypatch.setattr(comparison, "compare", lambda *_, **__: TABLE)
    app(["compare", "zdt1", "-a", "moead", *options], standalone_mode=False)


@pytest.mark.parametrize(
    ("encoding", "marks"),
    [("utf-8", "+≈−"), ("cp1252", "+~-"), ("cp437", "+≈-"), ("ascii", "+~-")],
)
def test_a_printed_comparison_keeps_its_marks_and_columns(monkeypatch, encoding, marks):
    written = redirect(monkeypatch, "stdout", encoding)
    print(TABLE)
    header, _, row, tally = written().splitlines()[:4]
    assert [word for word in row.split() if word in marks] == list(marks)
    assert tally.startswith("/".join(marks))
    if encoding != "utf-8":
        assert row.startswith(r"\u6881")
        assert row.index("2.250e+01") == header.rindex("d")


@pytest.mark.parametrize("style", ["text", "markdown", "latex", "csv"])
def test_every_format_survives_a_windows_redirection(monkeypatch, style):
    written, complaints = (redirect(monkeypatch, name, "cp1252") for name in ("stdout", "stderr"))
    survive_any_encoding()
    compare(monkeypatch, "--format", style)
    typer.echo("é ≈ σ", err=True)
    assert r"\u6881" in written()
    assert complaints().strip() == r"é ~ \u03c3"


def test_the_files_are_written_even_if_printing_fails(monkeypatch, tmp_path):
    def fail(*_, **__):
        raise BrokenPipeError

    monkeypatch.setattr(typer, "echo", fail)
    with pytest.raises(BrokenPipeError):
        compare(monkeypatch, "--out", str(tmp_path))
    assert "+/≈/−" in (tmp_path / "table.txt").read_text("utf-8")
