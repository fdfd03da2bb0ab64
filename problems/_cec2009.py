"""What UF and CF share: f_i = base_i + D_i, where D_i sums over the variables of objective i.

D_i is a function of y_j = x_j - target_j, and the targets trace the Pareto set.
"""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from ._benchmark import Benchmark, Function, box, require_at_least
from ._fronts import Spacings, graph
from ._shapes import shifted_sin

TWENTY_ONE_POINTS = graph(lambda f1: 1 - f1, [(i / 20, i / 20) for i in range(21)])


class Layout:
    """The variables x_j for j = n_obj..n_var, dealt to the objectives in turn."""

    def __init__(self, n_var: int, n_obj: int) -> None:
        require_at_least(2 * n_obj - 1, n_var=n_var)
        self.n_var, self.n_obj = n_var, n_obj
        self.j = np.arange(n_obj, n_var + 1)
        self.phases = self.j * np.pi / n_var
        self.is_member = (self.j - np.arange(1, n_obj + 1)[:, None]) % n_obj == 0
        self.weight = 2 / self.is_member.sum(axis=1)

    def benchmark(
        self,
        objectives: Function,
        rest: tuple[float, float],
        front: Spacings,
        constraints: Function | None = None,
    ) -> Benchmark:
        """Bound the position by [0, 1] and the other variables by `rest`."""
        bounds = box(self.n_var, self.n_obj - 1, rest)
        return Benchmark(objectives, self.n_obj, bounds, front, constraints)

    def sine(self, x: Array) -> Array:
        """Return the target sin φ_j, with φ_j = 6πx_1 + jπ/n."""
        return shifted_sin(6 * np.pi * x[0], self.phases)

    def spiral(self, x: Array, cosine_parity: int = 1) -> Array:
        """Return the target cos φ_j for j of the given parity, and sin φ_j for the others."""
        quarter_turns = self.j % 2 == cosine_parity
        return shifted_sin(6 * np.pi * x[0], self.phases + np.pi / 2 * quarter_turns)

    def powers(self, x: Array) -> Array:
        """Return the target x_1^(0.5 + 1.5 (j - 2)/(n - 2))."""
        return jnp.exp(jnp.log(x[0]) * (0.5 + 1.5 * (self.j - 2) / (self.n_var - 2)))

    def fan(self, x: Array) -> Array:
        """Return the target 2 x_2 sin(2πx_1 + jπ/n) of the problems with three objectives."""
        return 2 * x[1] * shifted_sin(2 * np.pi * x[0], self.phases)

    def total(self, terms: Array) -> Array:
        """Sum the terms of each objective."""
        return jnp.where(self.is_member, terms, 0).sum(axis=1)

    def average(self, terms: Array) -> Array:
        """Return twice the mean of each objective's terms."""
        return self.weight * self.total(terms)

    def ripple(self, y: Array) -> Array:
        """Return the Griewank-like distance (2/|J|)(4 Σ y_j² - 2 Π cos(20π y_j/√j) + 2)."""
        waves = jnp.cos(20 * np.pi / np.sqrt(self.j) * y)
        product = jnp.where(self.is_member, waves, 1).prod(axis=1)
        return self.weight * (4 * self.total(y**2) + 2 * (1 - product))


def rastrigin(y: Array, frequency: int) -> Array:
    """Return a y² - cos(2aπy) + 1 for a = `frequency`, without cancellation near y = 0."""
    return frequency * y**2 + 2 * jnp.sin(frequency * np.pi * y) ** 2
