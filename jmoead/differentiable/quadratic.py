"""A solver for convex quadratic programs with a small dense Hessian, or a large diagonal one."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

_MOST_ITERATIONS = 50


class QuadraticSolution(NamedTuple):
    """The minimiser, the multipliers of the rows, and the inequalities that bind."""

    step: Float[Array, "n"]
    multipliers: Float[Array, "r"]
    active: Bool[Array, "r"]
    at_lower: Bool[Array, "n"]
    at_upper: Bool[Array, "n"]


class _Iterate(NamedTuple):
    step: Float[Array, "n"]
    slack: Float[Array, "r+2*n"]
    dual: Float[Array, "r+2*n"]
    remaining: Float[Array, ""]
    """The share of the first residuals still left. They are linear, so they shrink in step."""
    centering: Float[Array, ""]
    iteration: Int[Array, ""]


def minimize_quadratic(
    hessian: Float[Array, "n n"] | Float[Array, "n"],
    gradient: Float[Array, "n"],
    rows: Float[Array, "r n"],
    offsets: Float[Array, "r"],
    lower: Float[Array, "n"],
    upper: Float[Array, "n"],
) -> QuadraticSolution:
    """Minimise `s @ hessian @ s / 2 + gradient @ s` with `rows @ s + offsets <= 0` in a box.

    This is an infeasible primal-dual interior-point method, for data of about unit size. Unlike an
    active-set method it cannot cycle, and it changes any number of bounds at once.
    """
    n_rows, size = rows.shape
    eps = float(jnp.finfo(rows.dtype).eps)
    cuts = [n_rows, n_rows + size]
    room = jnp.concatenate([-offsets, -lower, upper])
    first_slack = jnp.maximum(room, 1)
    first_dual = 1 / first_slack
    on_rows, on_lower, on_upper = jnp.split(first_dual, cuts)
    dual_residual = gradient + on_rows @ rows - on_lower + on_upper

    def unfinished(now: _Iterate) -> Array:
        return ((now.slack * now.dual).mean() > eps**2) & (now.iteration < _MOST_ITERATIONS)

    def advance(now: _Iterate) -> _Iterate:
        residual = now.remaining * (first_slack - room)
        products = now.slack * now.dual
        excess = products - now.centering * products.mean()
        row_weight, lower_weight, upper_weight = jnp.split(now.dual / now.slack, cuts)
        row_shift, lower_shift, upper_shift = jnp.split(residual - excess / now.dual, cuts)
        right_side = (
            now.remaining * dual_residual - lower_weight * lower_shift + upper_weight * upper_shift
        )
        diagonals = lower_weight + upper_weight, 1 / row_weight + eps
        step, row_dual = _solve(hessian, rows, diagonals, (-right_side, -row_shift))
        row_slack = -(excess[:n_rows] + now.slack[:n_rows] * row_dual) / now.dual[:n_rows]
        slack = jnp.concatenate([row_slack, jnp.concatenate([step, -step]) - residual[n_rows:]])
        dual = (-(excess + now.dual * slack) / now.slack).at[:n_rows].set(row_dual)
        length = 0.995 / jnp.maximum(jnp.maximum(-slack / now.slack, -dual / now.dual).max(), 0.995)
        return _Iterate(
            now.step + length * step,
            now.slack + length * slack,
            now.dual + length * dual,
            now.remaining * (1 - length),
            jnp.clip((1 - length) ** 2, 0.01, 0.5),
            now.iteration + 1,
        )

    one = jnp.ones((), rows.dtype)
    first = _Iterate(jnp.zeros_like(gradient), first_slack, first_dual, one, one / 10, jnp.int32(0))
    last = jax.lax.while_loop(unfinished, advance, first)
    active, at_lower, at_upper = jnp.split(last.dual > last.slack, cuts)
    multipliers = jnp.where(active, last.dual[:n_rows], 0)
    if hessian.ndim == 2:
        return QuadraticSolution(last.step, multipliers, active, at_lower, at_upper)

    # Among thousands of bounds some barely bind, and the iterate keeps a distance from those.
    # With a diagonal Hessian the multipliers give the step exactly, once they meet the rows.
    def at(multipliers: Array) -> QuadraticSolution:
        aim = -(gradient + multipliers @ rows) / hessian
        step = jnp.clip(aim, lower, upper)
        return QuadraticSolution(step, multipliers, active, aim <= lower, aim >= upper)

    rough = at(multipliers)
    free = jnp.where(active[:, None] & ~(rough.at_lower | rough.at_upper)[None], rows, 0)
    matrix = (free / hessian[None]) @ free.T + jnp.diag(jnp.where(active, eps, 1))
    missed = jnp.where(active, rows @ rough.step + offsets, 0)
    return at(jnp.maximum(multipliers + jnp.linalg.solve(matrix, missed), 0))


def _solve(
    hessian: Array, rows: Array, diagonals: tuple[Array, Array], sides: tuple[Array, Array]
) -> tuple[Float[Array, "n"], Float[Array, "r"]]:
    """Newton's equations, from which the bounds have been eliminated.

    Doing so for the rows too would square the condition number.
    """
    barrier, softness = diagonals
    if hessian.ndim == 1:
        scaled = rows / (hessian + barrier)[None]
        dual = jnp.linalg.solve(scaled @ rows.T + jnp.diag(softness), scaled @ sides[0] - sides[1])
        return (sides[0] - dual @ rows) / (hessian + barrier), dual
    matrix = jnp.block([[hessian + jnp.diag(barrier), rows.T], [rows, -jnp.diag(softness)]])
    step, dual = jnp.split(jnp.linalg.solve(matrix, jnp.concatenate(sides)), [len(barrier)])
    return step, dual
