"""What the layers above need to know of problems whose functions JAX cannot trace."""

from jmoead.model.host_outputs import narrowed, still_violated
from jmoead.model.problem import HostProblem

__all__ = ["HostProblem", "narrowed", "still_violated"]
