"""Errors and warnings as short messages."""

import contextlib
import traceback
import warnings
from collections.abc import Iterator
from pathlib import Path

import typer

from jmoead._tracing.snapshot import LIBRARIES

INTERRUPTED = 130
"""The exit status that shells give to Ctrl-C."""


@contextlib.contextmanager
def reported(show_traceback: bool = False) -> Iterator[None]:
    """End a failed command with its cause and exit status 1, and give each warning one line."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _warn(str(message))
        # A damaged or full cache costs only time.
        warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
        try:
            yield
        except (typer.Exit, BrokenPipeError):
            raise
        except KeyboardInterrupt:
            typer.echo("Interrupted.", err=True)
            raise typer.Exit(INTERRUPTED) from None
        except Exception as error:
            if show_traceback:
                raise
            typer.echo(f"{typer.style('Error:', fg='red')} {_explain(error)}", err=True)
            raise typer.Exit(1) from None


def _warn(message: str) -> None:
    """Print a warning on one line of standard error."""
    typer.echo(f"{typer.style('Warning:', fg='yellow')} {' '.join(message.split())}", err=True)


def _explain(error: Exception) -> str:
    """What went wrong and, if the user's own code was running, on which of its lines."""
    if isinstance(error, SyntaxError):
        place = _place(error.filename, error.lineno, error.text)
        return f"{type(error).__name__}: {error.msg}{place}"
    text = "\n".join([str(error).strip(), *getattr(error, "__notes__", ())[:1]])
    text = text.partition("\n--------------------")[0]  # JAX's note on its hidden frames.
    if isinstance(error, OSError) and error.filename:
        text = f"{error.filename}: {error.strerror}."
    frames = traceback.extract_tb(error.__traceback__)
    raised_by_user = _is_users(frames[-1].filename)
    is_refusal = isinstance(error, ValueError | TypeError | OSError) and not raised_by_user
    if not is_refusal:
        text = f"{type(error).__name__}: {text}".removesuffix(": ")
    if frame := _users_frame(error):
        return text + _place(frame.filename, frame.lineno, frame.line)
    return text if is_refusal else f"{text}\nAdd --traceback to see where."


def _users_frame(error: BaseException | None) -> traceback.FrameSummary | None:
    """The user's innermost line, in the first of the errors that led to this one."""
    if error is None:
        return None
    frames = reversed(traceback.extract_tb(error.__traceback__))
    own = next((frame for frame in frames if _is_users(frame.filename)), None)
    return _users_frame(error.__cause__) or own


def _is_users(filename: str) -> bool:
    path = Path(filename)
    return path.is_file() and not ("site-packages" in path.parts or str(path).startswith(LIBRARIES))


def _place(filename: str | None, line: int | None, code: str | None) -> str:
    if not filename:
        return ""
    path = Path(filename)
    shown = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    return f"\n  {shown}, line {line}: {(code or '').strip()}"
