import itertools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead import Problem
from jmoead.engine import discrete
from jmoead.engine.context import Clock, Context
from jmoead.engine.operators import Operators
from jmoead.variables import Binary, Choice, Integer, Permutation, Real

KEY, ROWS = jax.random.key(0), 4000


def problem_of(variables):
    return Problem.from_numpy(lambda v: (0, 0), variables=variables, n_obj=2)


def repeated(row):
    return jnp.tile(jnp.array(row, float), (ROWS, 1))


def distinct(rows):
    return set(map(tuple, np.asarray(rows, int).tolist()))


def moved(variables, row, style=discrete.SWAPS, guide=None):
    problem = problem_of(variables)
    space = discrete.Space(problem.lower, problem.upper, problem.signature, np.ones(len(row), bool))
    move = jax.jit(lambda *rows: discrete.one_move(KEY, *rows, jnp.full(ROWS, style), space))
    return np.asarray(move(repeated(row), repeated(guide or row)))


def children(operators, variables, parent, mate):
    problem, zero = problem_of(variables), jnp.zeros((), int)
    box = jnp.asarray(problem.lower), jnp.asarray(problem.upper)
    context = Context(*box, Clock(zero, zero), jnp.zeros(()), problem.signature, ROWS)
    rows = jnp.zeros(ROWS, int), jnp.ones((2, ROWS), int)
    return np.asarray(jax.jit(operators)(KEY, jnp.array([parent, mate], float), *rows, context))


@pytest.mark.parametrize("style", [discrete.SWAPS, discrete.SEQUENCES, discrete.REVERSALS])
def test_a_move_reaches_just_the_neighbours_of_its_style(style):
    order, expected = [3, 0, 4, 1, 5, 2], set()
    for first, second in itertools.permutations(range(6), 2):
        new, stretch = list(order), slice(min(first, second), max(first, second) + 1)
        if style == discrete.SWAPS:
            new[first], new[second] = new[second], new[first]
        elif style == discrete.SEQUENCES:
            new.insert(first, new.pop(second))
        else:
            new[stretch] = new[stretch][::-1]
        expected.add(tuple(new))
    assert distinct(moved(Permutation(6), order, style)) == expected


def test_a_guided_reversal_takes_an_edge_of_the_guide():
    order, guide = list(range(31)), [7 * place % 31 for place in range(31)]  # No edge is shared.
    tours = moved(Permutation(31), order, discrete.REVERSALS, guide)
    gaps = (tours - np.roll(tours, 1, axis=1)) % 31
    assert np.isin(gaps, [7, 24]).any(axis=1).mean() > 0.5


def test_cycle_crossover_gives_every_choice_of_cycles():
    parent, mate = [0, 1, 2, 3, 4, 5, 6, 7], [1, 2, 3, 4, 0, 5, 7, 6]
    found = jax.jit(discrete.cycle_crossover)(KEY, repeated(parent), repeated(mate))
    assert distinct(found) == {(*a[:5], *b[5:]) for a in (parent, mate) for b in (parent, mate)}


def test_order_crossover_keeps_a_stretch_and_the_order_of_the_rest():
    parent, mate, expected = [0, 1, 2, 3, 4], [3, 4, 0, 2, 1], set()
    for start, length in itertools.product(range(5), range(1, 6)):
        kept = [(start + step) % 5 for step in range(length)]
        rest = iter(item for item in mate if item not in kept)
        expected.add(tuple(item if item in kept else next(rest) for item in parent))
    found = jax.jit(discrete.order_crossover)(KEY, repeated(parent), repeated(mate))
    assert distinct(found) == expected


def test_a_small_selection_loses_a_bit_as_often_as_it_gains_one():
    counts = moved(Binary(50), [1, 1] + [0] * 48).sum(axis=1)
    assert set(counts) == {1, 3}
    assert (counts == 1).mean() == pytest.approx(0.5, abs=0.03)


def test_an_integer_steps_by_one_and_a_fixed_variable_stays():
    variables = [Integer(0, 9), Integer(3, 9), Integer(4, 4)]
    assert distinct(moved(variables, [5, 3, 4])) == {(4, 3, 4), (6, 3, 4), (5, 4, 4)}


def test_a_choice_has_no_order():
    options = children(Operators(), Choice(range(6)), [1], [2])[:, 0]
    frequencies = np.bincount(options.astype(int))[[0, 3, 4, 5]] / ROWS
    np.testing.assert_allclose(frequencies, frequencies.mean(), atol=0.02)
    assert frequencies.mean() > 0.1


def test_a_log_variable_is_bred_in_decades():
    def midpoint(key, parent, mates, lower, upper):
        return (parent + mates[0]) / 2

    operators = Operators(midpoint, lambda key, child, lower, upper: child)
    variables = [Real(1e-6, 1, log=True), Real(1e-6, 1, log=True), Real(0, 1)]
    child = children(operators, variables, [1e-6, 0.3, 0], [1e-2, 0.3, 1])[0]
    assert child.tolist() == [pytest.approx(1e-4, rel=1e-5), np.float32(0.3), 0.5]


def test_operators_of_the_users_own_keep_the_integers():
    operators = Operators(mutation=lambda key, child, lower, upper: upper)
    found = children(
        operators, [Binary(), Integer(0, 7), Permutation(2)], [0, 0, 0, 1], [0, 1, 0, 1]
    )
    assert distinct(found) == {(1, 7, 0, 1), (1, 7, 1, 0)}
