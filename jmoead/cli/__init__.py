"""The `jmoead` command."""

from jmoead.cli.app import main

__all__ = ["main"]
