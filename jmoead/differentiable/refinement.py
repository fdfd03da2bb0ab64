"""Sequential quadratic programming, from a point in the right basin to its minimum.

Each step minimises a convex model, is bent back towards the active rows by a second-order
correction, and is shortened until an exact penalty function falls. Steps that had to be shortened
add damping to the next model, in the manner of Levenberg and Marquardt.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jmoead._kernels.rows import choose
from jmoead.differentiable.optimality import Guess, Model, Subproblem, linearize
from jmoead.differentiable.quadratic import Minimum, minimize_quadratic

_LONGEST_STEP = 100.0
_MOST_DAMPING = 1e7
_STEP_LENGTHS = 0.4 ** np.arange(8)
# One step to reach the tolerance, one to settle the multipliers, one to linearise with them.
_CALM_STEPS = 3


class Solution(NamedTuple):
    """A subproblem's answer, with the linearisation that its derivatives need."""

    x: Float[Array, "n"]
    f: Float[Array, "m"]
    violation: Float[Array, ""]
    converged: Bool[Array, ""]
    guess: Guess
    model: Model


class _Progress(NamedTuple):
    guess: Guess
    model: Model
    penalties: Float[Array, "r"]
    damping: Float[Array, ""]
    calm: Array
    """Steps in a row that began within the tolerance."""
    stuck: Bool[Array, ""]
    iteration: Array


def refine(subproblem: Subproblem, start: Float[Array, "n"], steps: int) -> Solution:
    """The local minimum near `start`, or failing that the better of `start` and the last step."""
    guess = _first_guess(subproblem, start)
    blank = jax.tree.map(jnp.zeros_like, jax.eval_shape(linearize, subproblem, guess))
    zero, penalties = jnp.int32(0), jnp.zeros_like(guess.multipliers)
    first = _Progress(
        guess, blank, penalties, jnp.ones((), start.dtype), zero, jnp.bool_(False), zero
    )
    last = jax.lax.while_loop(
        lambda now: (now.calm < _CALM_STEPS) & ~now.stuck & (now.iteration < steps),
        lambda now: _advance(subproblem, now),
        first,
    )
    return _conclude(subproblem, start, last)


def _first_guess(subproblem: Subproblem, start: Array) -> Guess:
    # Newton's steps leave an infinite slope too slowly, so start off the bounds if that is cheap.
    margin = jnp.where(subproblem.movable, 1e-6 * (subproblem.upper - subproblem.lower), 0)
    inside = jnp.clip(start, subproblem.lower + margin, subproblem.upper - margin)
    rows = subproblem.rows(jnp.stack([start, inside]))
    scores = rows[:, : len(subproblem.ideal)]
    before, after = scores.max(axis=1, where=subproblem.firm, initial=-jnp.inf)
    x = jnp.where(after <= before + 1e-3 * jnp.abs(before), inside, start)
    worst = jnp.arange(rows.shape[1]) == scores[0].argmax()
    nowhere = jnp.zeros(len(x), bool)
    return Guess(
        jnp.clip(x, *subproblem.inner_box()), worst.astype(x.dtype), worst, nowhere, nowhere
    )


def _tolerance(x: Array) -> float:
    return float(jnp.finfo(x.dtype).eps) ** 0.5


def _advance(subproblem: Subproblem, now: _Progress) -> _Progress:
    x, n_obj = now.guess.x, len(subproblem.ideal)
    model = linearize(subproblem, now.guess)
    minimum = _minimize_model(subproblem, x, model, now.damping)
    multipliers = minimum.multipliers * model.units[-1] / model.row_units
    multipliers /= multipliers[:n_obj].sum()
    penalties = jnp.maximum(2 * multipliers, now.penalties / 4 + multipliers)
    calm = _is_optimal(subproblem, x, model, minimum)
    moved, length = _line_search(subproblem, x, model, minimum, penalties)
    usable = model.finite & jnp.isfinite(multipliers).all()
    guess = Guess(moved, multipliers, minimum.active, minimum.at_lower[:-1], minimum.at_upper[:-1])
    raised = jnp.maximum(now.damping, 0.01) / jnp.maximum(length, 0.01)
    damping = jnp.where(calm, 0, jnp.where(length == 1, now.damping / 10, raised))
    calm = jnp.where(calm & usable, now.calm + 1, 0)
    return _Progress(
        guess=choose(usable & (calm < _CALM_STEPS), guess, now.guess),
        model=model,
        penalties=penalties,
        damping=damping,
        calm=calm,
        stuck=~usable | (damping > _MOST_DAMPING),
        iteration=now.iteration + 1,
    )


def _minimize_model(subproblem: Subproblem, x: Array, model: Model, damping: Array) -> Minimum:
    lower, upper = (
        jnp.append(jnp.where(subproblem.movable, (bound - x) / model.units[:-1], far), far)
        for bound, far in zip(subproblem.inner_box(), (-jnp.inf, jnp.inf), strict=True)
    )
    minimum = minimize_quadratic(
        model.convex + damping * jnp.eye(len(lower)),
        jnp.zeros_like(lower).at[-1].set(1),
        model.jacobian,
        model.offsets,
        jnp.maximum(lower, -_LONGEST_STEP),
        jnp.minimum(upper, _LONGEST_STEP),
    )
    # Scaling leaves the bound under an infinite slope a multiplier too small for the solver to see.
    push, touch = minimum.multipliers @ model.jacobian, 30 * jnp.finfo(x.dtype).eps
    at_lower = minimum.at_lower | ((minimum.step - lower < touch) & (push > 0))
    at_upper = minimum.at_upper | ((upper - minimum.step < touch) & (push < 0))
    at_lower, at_upper = at_lower & (lower > -_LONGEST_STEP), at_upper & (upper < _LONGEST_STEP)
    step = jnp.where(at_lower, lower, jnp.where(at_upper, upper, minimum.step))
    return minimum._replace(step=step, at_lower=at_lower, at_upper=at_upper)


def _is_optimal(subproblem: Subproblem, x: Array, model: Model, minimum: Minimum) -> Array:
    """Whether the KKT conditions hold at `x`, as nearly as its rounding allows."""
    grain = jnp.where(subproblem.movable, jnp.finfo(x.dtype).eps * jnp.abs(x) / model.units[:-1], 0)
    tolerance = _tolerance(x) + 2 * grain.max()
    gradient = (minimum.multipliers @ model.jacobian).at[-1].add(1)
    errors = jnp.where(minimum.at_lower | minimum.at_upper, minimum.step, gradient)
    gaps = jnp.where(minimum.active, jnp.abs(model.offsets), model.offsets)
    tolerance += (minimum.active * model.noise / model.row_units).max()
    return (jnp.abs(errors) <= tolerance).all() & (gaps <= tolerance).all()


def _line_search(
    subproblem: Subproblem, x: Array, model: Model, minimum: Minimum, penalties: Array
) -> tuple[Float[Array, "n"], Float[Array, ""]]:
    """The next point, and the share of the step that led there; 0 if none would do."""
    lower, upper = subproblem.inner_box()
    is_score = jnp.arange(len(penalties)) < len(subproblem.ideal)
    firm = is_score.at[: len(subproblem.ideal)].set(subproblem.firm)

    def visit(step: Array) -> tuple[Array, Array, Array]:
        move = step * model.units
        point = jnp.where(subproblem.movable, jnp.clip(x + move[:-1], lower, upper), x)
        return point, move[-1], subproblem.rows(point) - is_score * (model.level + move[-1])

    def merit(rise: Array, offsets: Array) -> Array:
        lift = jnp.max(offsets, axis=-1, where=firm, initial=0)
        return rise + lift + jnp.maximum(offsets - lift[..., None] * is_score, 0) @ penalties

    # Without this correction, curved rows would turn away the full steps that converge fast.
    missed = jnp.where(minimum.active, visit(minimum.step)[2] / model.row_units, 0)
    bend = jnp.where(minimum.at_lower | minimum.at_upper, 0, -model.restore @ missed)
    bend = jnp.where(jnp.abs(bend).max() <= jnp.abs(minimum.step).max(), bend, 0)
    lengths = jnp.asarray(_STEP_LENGTHS, x.dtype)
    points, rises, offsets = jax.vmap(lambda a: visit(a * minimum.step + a * a * bend))(lengths)

    before = merit(jnp.zeros(()), model.offsets * model.row_units)
    promised = jnp.minimum(minimum.step[-1] * model.units[-1] - before, 0)
    allowed = (
        before
        + 1e-4 * lengths * promised
        + jnp.where(firm, minimum.active, penalties) @ model.noise
    )
    accepted = (merit(rises, offsets) <= allowed) & jnp.isfinite(offsets).all(axis=1)
    longest = accepted.argmax()
    return choose(accepted.any(), (points[longest], lengths[longest]), (x, jnp.zeros((), x.dtype)))


def _conclude(subproblem: Subproblem, start: Array, last: _Progress) -> Solution:
    guess, model, n_obj = last.guess, last.model, len(subproblem.ideal)
    tolerance = _tolerance(start)
    settled = last.calm >= _CALM_STEPS
    on_bounds = jnp.where(guess.at_lower, subproblem.lower, guess.x)
    on_bounds = jnp.where(guess.at_upper, subproblem.upper, on_bounds)
    points = jnp.stack([jnp.where(settled, on_bounds, guess.x), guess.x, start])
    f, constraints = subproblem.values(points)
    finite = jnp.isfinite(f).all(axis=1) & jnp.isfinite(constraints).all(axis=1)
    violations = jnp.where(finite, jnp.maximum(constraints, 0).sum(axis=1), jnp.inf)
    scores = (f - subproblem.ideal) / subproblem.direction

    leeway = settled * (model.noise + tolerance * model.row_units)
    feasible = (constraints <= leeway[n_obj:]).all(axis=1)
    no_higher = (scores - leeway[:n_obj] <= scores[-1].max()).all(axis=1)
    repaired = (violations[-1] > 0) & (feasible | (violations < violations[-1]))
    better = finite & (repaired | (feasible & no_higher))
    best = better.at[-1].set(True).argmax()
    converged = settled & (best < 2) & feasible[best]
    return Solution(points[best], f[best], violations[best], converged, guess, model)
