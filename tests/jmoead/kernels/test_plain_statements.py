"""Each kernel, in each form, against the plain statement that it stands for.

The inputs are small whole numbers, so that ties are common and no rounding can differ.
"""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead._kernels import (
    control,
    dominance,
    neighbors,
    ordering,
    pairs,
    powers,
    reductions,
    rows,
    tables,
)
from jmoead._kernels import random as counters

pytestmark = pytest.mark.usefixtures("form")
RNG = np.random.default_rng(0)
POINTS, RIVALS = (RNG.integers(0, 6, (count, 3)).astype(np.float32) for count in (45, 70))
WIDE = RNG.integers(0, 6, (5, 20)).astype(np.float32)
MASK, GROUP, INDEX = RNG.random(45) < 0.7, RNG.integers(0, 6, 45), RNG.integers(0, 45, (2, 9))
VALUES = POINTS[:, 0]
KEY = jax.random.key(0)


def table(pair, points, rivals):
    return jax.vmap(lambda point: jax.vmap(lambda rival: pair(point, rival))(rivals))(points)


def cost(point, rival):
    """It uses every operation that a pair function may."""
    near = (abs(point - rival) <= point * 0.5).all()
    return jnp.where(near, (point * rival).max(), ((rival - point) ** 2).sum()) + sum(rival)


def precedes(point, rival):
    return (rival <= point).all()


def dominates(a, b):
    return (a <= b).all() & (a < b).any()


def dominated(f, distinct):
    copies = jnp.tril(table(jnp.array_equal, f, f), -1)
    return (table(dominates, f, f).T | (copies & distinct)).any(axis=1)


def cheapest(points, rivals, count):
    costs = table(cost, points, rivals)
    order = jnp.argsort(costs, axis=1, stable=True)[:, :count]
    return jnp.take_along_axis(costs, order, axis=1).T, order.T


def nearest_earlier(points):
    squares = table(neighbors.squared_distance, points, points)
    return jnp.where(jnp.tri(len(points), k=-1, dtype=bool), squares, jnp.inf).min(axis=1)


def least_in_group(values, group, mask):
    beats = mask[None] & (group[:, None] == group[None]) & (values[None] < values[:, None])
    return mask & ~beats.any(axis=1)


def first_true(wanted, count):
    order = jnp.argsort(~wanted, axis=0, stable=True)[:count]
    found = jnp.take_along_axis(wanted, order, axis=0)
    return jnp.where(found, order, 0), found


def distinct_least(values, count):
    least = jax.vmap(lambda column: jnp.unique(column, size=count, fill_value=jnp.inf), 1, 1)
    return least(values)


CASES = {
    "row_max": (reductions.row_max, lambda a: a.max(axis=-1), POINTS),
    "row_min": (reductions.row_min, lambda a: a.min(axis=-1), POINTS),
    "row_sum": (reductions.row_sum, lambda a: a.sum(axis=-1), POINTS),
    "row_sum, wide": (reductions.row_sum, lambda a: a.sum(axis=-1), WIDE),
    "row_all": (reductions.row_all, lambda a: a.all(axis=-1), POINTS > 0),
    "masked_min": (lambda a: reductions.masked_min(a, MASK), lambda a: a[MASK].min(0), POINTS),
    "masked_max": (lambda a: reductions.masked_max(a, MASK), lambda a: a[MASK].max(0), POINTS),
    "take": (rows.take, lambda a, i: a[i], POINTS, INDEX),
    "take_as_columns": (rows.take_as_columns, lambda a, i: a[i].T, POINTS, INDEX[0]),
    "choose": (rows.choose, lambda m, a, b: jnp.where(m[:, None], a, b), MASK, POINTS, -POINTS),
    "join": (rows.join, lambda *parts: jnp.concatenate(parts), POINTS, RIVALS),
    "scatter_min": (rows.scatter_min, lambda a, i, v: a.at[i].min(v), VALUES, GROUP, POINTS[:, 1]),
    "scatter_max": (rows.scatter_max, lambda a, i, v: a.at[i].max(v), VALUES, GROUP, POINTS[:, 1]),
    "least_in_group": (lambda *a: rows.least_in_group(*a, 6), least_in_group, VALUES, GROUP, MASK),
    "sum_by_group": (
        lambda values, group: rows.sum_by_group(values, group, 7),
        lambda values, group: jnp.bincount(group, values, length=7),
        VALUES,
        GROUP,
    ),
    "sum_by_group, of rows": (
        lambda values, group: rows.sum_by_group(values, group, 7),
        lambda values, group: jax.ops.segment_sum(values, group, 7),
        *(POINTS, GROUP),
    ),
    "write_rows": (rows.write_rows, lambda a, new, _: a.at[20:65].set(new), RIVALS, POINTS, 20),
    "interleaved": (
        lambda values, first: rows.interleaved(values, 3, first, 40),
        lambda values, first: jnp.full(40, 3).at[(first + 4 * jnp.arange(9)) % 40].max(values),
        *(INDEX[0], 17),
    ),
    "update_if": (
        lambda a, dues: [control.update_if(due, jnp.negative, a) for due in dues],
        lambda a, _: [-a, a],
        *(POINTS, np.array([True, False])),
    ),
    "repeat_at_most": (
        lambda counts: [
            control.repeat_at_most(count, lambda done: done + 1, 0) for count in counts
        ],
        lambda counts: list(jnp.select([counts >= 25, counts >= 5], [25, 5], counts)),
        np.array([1, 4, 5, 24, 25]),
    ),
    "repeat_row": (lambda a: tables.repeat_row(a, (4, 45)), lambda a: jnp.tile(a, (4, 1)), VALUES),
    "repeat_column": (
        lambda *columns: tables.repeat_column(columns, (45, 2)),
        lambda *columns: [jnp.stack([column] * 2, axis=1) for column in columns],
        *(MASK, VALUES, ~MASK, GROUP, GROUP > 2),
    ),
    "clip_table": (tables.clip_table, jnp.clip, POINTS, POINTS[::-1] - 2, np.float32(4)),
    "min_over_pairs": (
        lambda *sets: pairs.min_over_pairs(cost, *sets),
        lambda *sets: table(cost, *sets).min(axis=1),
        *(POINTS, RIVALS),
    ),
    "argmin_over_pairs": (
        lambda *sets: pairs.argmin_over_pairs(cost, *sets),
        lambda *sets: table(cost, *sets).argmin(axis=1),
        *(POINTS, RIVALS),
    ),
    "sum_over_pairs": (
        lambda a: pairs.sum_over_pairs(cost, a),
        lambda a: table(cost, a, a).sum(axis=1),
        POINTS,
    ),
    "any_rival": (
        lambda a, mask: pairs.any_rival(precedes, a)(mask),
        lambda a, mask: (table(precedes, a, a) & mask[None]).any(axis=1),
        *(POINTS, ~MASK),
    ),
    "any_over_pairs": (
        lambda *sets: pairs.any_over_pairs(precedes, *sets),
        lambda *sets: table(precedes, *sets).any(axis=1),
        *(POINTS, RIVALS),
    ),
    "cheapest_of": (
        lambda *sets: ordering.cheapest_of(cost, *sets, np.tile(np.arange(9)[:, None], 45)),
        lambda a, b: [part[0] for part in cheapest(a, b[:9], 1)],
        *(POINTS, RIVALS),
    ),
    "cheapest": (
        lambda *sets: [ordering.cheapest(cost, *sets, count) for count in (1, 2, 4)],
        lambda *sets: [cheapest(*sets, count) for count in (1, 2, 4)],
        *(POINTS, RIVALS),
    ),
    "smallest": (
        lambda a: [ordering.smallest(a, count) for count in (2, 7)],
        lambda a: [distinct_least(a, count) for count in (2, 7)],
        POINTS,
    ),
    "first_true": (
        lambda wanted: [ordering.first_true(wanted, count) for count in (1, 3, 12)],
        lambda wanted: [first_true(wanted, count) for count in (1, 3, 12)],
        WIDE.T > 2,
    ),
    "insert_sorted": (
        lambda a, new: jnp.stack(ordering.insert_sorted(a, new)),
        lambda a, new: jnp.sort(jnp.vstack([a, new]), axis=0)[:-1],
        *(np.sort(WIDE[1:], axis=0), WIDE[0]),
    ),
    "argsort": (
        lambda a: [ordering.argsort(a, count) for count in (None, 7, 45)],
        lambda a: [jnp.argsort(a, stable=True)[:count] for count in (None, 7, 45)],
        np.where(MASK, VALUES, np.inf),
    ),
    "searchsorted": (ordering.searchsorted, jnp.searchsorted, np.float32([1, 2, 2, 4]), VALUES),
    "sorted_places": (
        lambda a: ordering.sorted_places(*a),
        lambda a: jnp.argsort(jnp.lexsort(a[::-1])),
        POINTS.T,
    ),
    "sorted_places, of many": (
        lambda a: ordering.sorted_places(*a),
        lambda a: jnp.argsort(jnp.argsort(a[0] * 6 + a[1], stable=True)),
        RNG.integers(0, 6, (2, 5000)).astype(np.float32),
    ),
    "outclassed": (
        dominance.outclassed,
        lambda a, b: (b[None] < a[:, None]).all(axis=2).any(axis=1),
        *(POINTS, RIVALS),
    ),
    "nearest_earlier": (lambda a: neighbors.nearest_earlier(a, len(a)), nearest_earlier, RIVALS),
    "dominated": (
        lambda f: [dominance.dominated(f, distinct) for distinct in (False, True)],
        lambda f: [dominated(f, distinct) for distinct in (False, True)],
        np.column_stack([RIVALS[:, :2], RIVALS[:, 2] // 3 - RIVALS[:, :2].sum(axis=1)]),
    ),
    "best_lead": (
        dominance.best_lead,
        lambda a, b: (b[None] - a[:, None]).max(axis=2).min(axis=1),
        *(POINTS, RIVALS),
    ),
    "integer_power": (
        powers.integer_power,
        lambda base, exponent: (1 << exponent).astype(float),
        *(np.full(16, 2.0), np.arange(16)),
    ),
    "uniforms": (
        lambda key: jnp.hstack([a.ravel() for a in counters.uniforms(key, (2, 3), (), (4,))]),
        lambda key: counters.uniform(key, (11,)),
        KEY,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_kernel_equals_its_plain_statement(name):
    kernel, plain, *arguments = CASES[name]
    found, expected = jax.jit(lambda *args: (kernel(*args), plain(*args)))(*arguments)
    for one, other in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_array_equal(one, other, strict=True)


@pytest.mark.parametrize(
    ("kernel", "plain"),
    [
        (powers.exp10, lambda a: 10**a),
        (powers.log1p, np.log1p),
        (lambda a: powers.root(a, -21.0), lambda a: a ** (-1 / 21)),
        (reductions.unit, lambda a: a / np.linalg.norm(a, axis=1, keepdims=True)),
        (
            lambda a: neighbors.squared_distances_to_rays(a, jnp.full((1, 3), 3**-0.5)),
            lambda a: 3 * a.var(axis=1),
        ),
    ],
)
def test_a_kernel_that_rounds_is_close_to_its_plain_statement(kernel, plain):
    np.testing.assert_allclose(jax.jit(kernel)(POINTS + 1), plain(POINTS + 1), rtol=1e-5, atol=1e-5)
