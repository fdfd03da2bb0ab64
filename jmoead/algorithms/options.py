"""Released programs import these from here. New ones use `jmoead.parts`."""

from jmoead.parts import Options, compose

__all__ = ["Options", "compose"]
