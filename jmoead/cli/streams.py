"""Making the standard streams take any text. On Windows a redirected one has a small code page."""

import codecs
import io
import sys

from jmoead.results.text_table import encodable

_HANDLER = "jmoead.plain"


def survive_any_encoding() -> None:
    """Have the streams write in ASCII whatever their encoding lacks."""
    codecs.register_error(_HANDLER, _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return encodable(error.object[error.start : error.end], "ascii"), error.end
