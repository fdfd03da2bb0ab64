"""The commands, put together."""

import gc
import inspect
from typing import Annotated

import typer

from jmoead._version import __version__
from jmoead.algorithms.registry import FACTORIES
from jmoead.cli.compare import compare
from jmoead.cli.errors import reported
from jmoead.cli.laboratory import ask, tell
from jmoead.cli.run import run
from jmoead.cli.streams import survive_any_encoding
from jmoead.files import catalog

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"jmoead {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Multi-objective optimisation by decomposition."""


for command in (run, compare, ask, tell):
    app.command()(command)


@app.command("list")
def list_names() -> None:
    """Show the problems and the algorithms."""
    with reported():
        problems = {name: catalog.describe(name) for name in catalog.names()}
        texts = {name: inspect.getdoc(factory) or "" for name, factory in FACTORIES.items()}
        algorithms = {name: text.split("\n")[0].replace("`", "") for name, text in texts.items()}
        width = max(map(len, problems | algorithms))
        for heading, entries in (("Problems", problems), ("\nAlgorithms", algorithms)):
            typer.secho(heading, bold=True)
            for name, description in entries.items():
                typer.echo(f"  {name:{width}}  {description}")


def main() -> None:
    """Run the command line. Settings of the whole process are made here and nowhere else."""
    # Tracing makes many small objects, and each full collection would walk all of JAX's modules.
    gc.freeze()
    gc.set_threshold(50_000)
    survive_any_encoding()
    app(prog_name="jmoead")
