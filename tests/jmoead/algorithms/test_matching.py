import jax
import numpy as np
import pytest

from jmoead._kernels import blocks
from jmoead.algorithms.awg import matching
from jmoead.algorithms.awg.matching import two_level_matching

SIZE = 12
pytestmark = pytest.mark.usefixtures("form")


def match_tables(scores, distances, *others):
    return two_level_matching(lambda *at: scores[at], lambda *at: distances[at], *others)


match = jax.jit(jax.vmap(match_tables, (0, 0, 0, None)), static_argnums=3)


def instances():
    """Half are full of ties and failed values."""
    rng = np.random.default_rng(0)
    tables = [rng.random((40, SIZE, width), np.float32) for width in (SIZE, SIZE, 2)]
    for table in tables:
        table[20:] = np.where(table[20:] > 0.85, np.inf, (3 * table[20:]).round())
        table[-1] = np.inf
    return tables


def one_at_a_time(scores, distances, f, max_list):
    wishes, ranking = scores.argsort(1, stable=True), distances.T.argsort(1, stable=True).tolist()

    def outclasses(s, i):
        fans = [t for t in wishes[i] if ranking[t][0] == i]
        return fans and (f[s] <= f[fans[0]]).all() and (f[s] < f[fans[0]]).any()

    def propose(free, lists):
        held, options = {}, {i: iter(wishes[i]) for i in free}
        while free:
            i = free.pop()
            s = next((s for s in options[i] if i in lists.get(s, ())), None)
            if s is not None:
                held[s], *rejected = sorted({i, held.get(s, i)}, key=lists[s].index)
                free += rejected
        return held

    everyone = range(SIZE)
    ends = [
        next((k for k in range(2, max_list) if outclasses(s, ranking[s][k])), max_list)
        for s in everyone
    ]
    held = propose(list(everyone), {s: ranking[s][: ends[s]] for s in everyone})
    free = [i for i in everyone if i not in held.values()]
    held |= propose(free, {s: ranking[s] for s in everyone if s not in held})
    return sorted(held, key=held.get)


@pytest.mark.parametrize("max_list", [2, 6])
def test_it_is_the_permutation_that_proposing_one_at_a_time_gives(max_list):
    tables = instances()
    for matched, *instance in zip(match(*tables, max_list).tolist(), *tables, strict=True):
        assert sorted(matched) == list(range(SIZE))
        assert matched == one_at_a_time(*instance, max_list)


def test_cutting_the_rounds_and_the_wishes_short_still_gives_a_permutation(monkeypatch):
    monkeypatch.setattr(matching, "_ROUNDS", 1)
    monkeypatch.setattr(blocks, "_MOST_STORED", 2 * SIZE)
    matched = jax.jit(jax.vmap(lambda *tables: match_tables(*tables, 3)))(*instances())
    assert (np.sort(matched, axis=1) == np.arange(SIZE)).all()


def test_tables_too_large_to_store_give_the_same(monkeypatch):
    monkeypatch.setattr(blocks, "_MOST_STORED", 5 * SIZE)
    tables = instances()
    matchings = jax.jit(jax.vmap(lambda *one: match_tables(*one, 6, True)))(*tables).tolist()
    assert matchings == [one_at_a_time(*instance, 6) for instance in zip(*tables, strict=True)]


def test_few_wishes_give_the_same_where_no_subproblem_needs_more(monkeypatch):
    """Each subproblem has a solution on its direction, and two others that it likes better."""
    monkeypatch.setattr(blocks, "_MOST_STORED", 3 * SIZE)
    own = np.random.default_rng(1).permutation(SIZE)
    turn = (own.argsort()[None] - np.arange(SIZE)[:, None]) % SIZE
    scores, distances = ((2 - turn) % SIZE).astype(np.float32), turn.astype(np.float32)
    matched = jax.jit(lambda *one: match_tables(*one, SIZE))(scores, distances, np.zeros((SIZE, 2)))
    assert matched.tolist() == one_at_a_time(scores, distances, np.zeros((SIZE, 2)), SIZE)


def test_with_full_lists_there_is_no_blocking_pair():
    scores, distances, f = instances()
    matchings = np.asarray(match(scores, distances, np.zeros_like(f), SIZE))
    for score, distance, solution in zip(scores, distances, matchings, strict=True):
        index = np.arange(SIZE)
        subproblem_prefers = score < score[index, solution][:, None]
        solution_prefers = distance < distance[solution.argsort(), index]
        assert not (subproblem_prefers & solution_prefers).any()
