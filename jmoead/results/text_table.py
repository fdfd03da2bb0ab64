"""A table of text in each format. Every string is escaped here, so callers pass them raw."""

import html
import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # At the start of a row, [ and * would be read as part of the \\ before it.
    "*": "{*}",
    "≈": r"$\approx$",
    "−": "$-$",
    "±": r"$\pm$",
}
_PLAIN_SIGNS = {"≈": "~", "−": "-", "±": "+/-", "×": "x"}


class Bold(str):
    """An entry to be stressed."""


class Table(NamedTuple):
    """Rows of strings under a header, and sentences to go below them."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def text(self, encoding: str = "utf-8") -> str:
        """Aligned columns for a terminal; stressed entries end in a star."""
        from rich.cells import cell_len, set_cell_size

        lines = self._lines(lambda entry: encodable(printable(entry), encoding), "%s *")
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
        lines.insert(1, ["-" * width for width in widths])
        body = "\n".join("  ".join(map(set_cell_size, line, widths)).rstrip() for line in lines)
        return encodable("\n".join([body, "", *map(printable, self.notes)]).rstrip(), encoding)

    def markdown(self) -> str:
        """A GitHub-flavoured table."""
        lines = self._lines(_markdown, "**%s**")
        lines.insert(1, ["---"] * len(self.header))
        body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return "\n".join([body, "", *map(_markdown, self.notes)]).rstrip()

    def latex(self) -> str:
        """A `table` environment that needs no package."""
        header, *rows = (" & ".join(line) + r" \\" for line in self._lines(_latex, r"\textbf{%s}"))
        caption = rf"\caption{{{_latex(' '.join(self.notes))}}}"
        columns = rf"\begin{{tabular}}{{{'l' * len(self.header)}}}"
        opening = [r"\begin{table}", r"\centering", caption, columns, r"\hline", header, r"\hline"]
        return "\n".join([*opening, *rows, r"\hline", r"\end{tabular}", r"\end{table}"])

    def html(self) -> str:
        """A table for a notebook, in which the classes keep `$` from starting a formula."""
        header, *rows = self._lines(_html, "<b>%s</b>")
        head = "".join(f"<th>{entry}</th>" for entry in header)
        cells = ("".join(f"<td>{entry}</td>" for entry in row) for row in rows)
        body = "".join(f"<tr>{row}</tr>" for row in cells)
        notes = "".join(f"<p>{_html(note)}</p>" for note in self.notes)
        table = f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}{notes}</div>'

    def _lines(self, escaped: Callable[[str], str], bold: str) -> list[list[str]]:
        """The header and the rows, with each stressed entry put into the template `bold`."""
        return [
            [bold % escaped(entry) if isinstance(entry, Bold) else escaped(entry) for entry in row]
            for row in (self.header, *self.rows)
        ]


def printable(text: str) -> str:
    """Spell out line breaks, terminal escapes and other control characters."""
    hidden = ("Cc", "Cf", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in hidden else c for c in text)


def encodable(text: str, encoding: str) -> str:
    """Write what `encoding` lacks in ASCII: a sign as its plain form, a letter as its escape."""
    for sign, plain in _PLAIN_SIGNS.items():
        if not sign.encode(encoding, "ignore"):
            text = text.replace(sign, plain)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _markdown(text: str) -> str:
    # An underscore between letters stresses nothing, and most names here have one.
    special = r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])"
    escaped = re.sub(special, r"\\\g<0>", printable(text))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _html(text: str) -> str:
    return html.escape(printable(text))


def _latex(text: str) -> str:
    return printable(text).translate(str.maketrans(_LATEX))  # type: ignore[arg-type]
