"""When the methods on the frame of MOEA/D-AWA adjust their weights."""

from dataclasses import dataclass

from jaxtyping import Array, Bool

from jmoead import _checks
from jmoead.engine.context import Context
from jmoead.engine.moead.adaptation import Adaptation


@dataclass(frozen=True)
class LateSchedule:
    """Every `interval` generations, once the share `start` of the run is over.

    Attributes:
        generation: Children in a generation.
        interval: None for 100 generations with two objectives and 10 with more.
    """

    generation: int
    interval: int | None = None
    start: float = 0.8

    def __post_init__(self) -> None:
        _checks.within("start", self.start, 0, 1)
        if self.interval is not None:
            object.__setattr__(self, "interval", _checks.whole_number("interval", self.interval))

    def due(self, context: Context) -> Bool[Array, ""]:
        started = context.children >= context.share(self.start)
        return started & context.every(self._period(context)) & ~context.last

    def over(self, context: Context) -> Bool[Array, ""]:
        """Whether nothing is due at this step or later."""
        period, batch = self._period(context), context.batch_size
        return (context.children - batch) // period >= (context.clock.steps - 1) * batch // period

    def _period(self, context: Context) -> int:
        return (self.interval or (100 if context.n_obj == 2 else 10)) * self.generation


@dataclass(frozen=True)
class LateAdaptation(Adaptation):
    """An adaptation that follows such a schedule."""

    schedule: LateSchedule

    def due(self, context: Context) -> Bool[Array, ""]:
        return self.schedule.due(context)
