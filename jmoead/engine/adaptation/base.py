"""Released programs import these from here. New ones use `jmoead.parts`."""

from jmoead.engine.moead.adaptation import Adaptation, with_weights

__all__ = ["Adaptation", "with_weights"]
