import functools

import jax
import moocore
import numpy as np
import pytest

from jmoead.dominance import dominates, non_dominated

compiled = jax.jit(non_dominated, static_argnames="distinct")


def by_definition(f, mask, distinct):
    usable = mask & np.isfinite(f).all(axis=1)
    beats = (f[:, None] <= f).all(axis=2) & (f[:, None] < f).any(axis=2)
    if distinct:
        beats |= np.triu((f[:, None] == f).all(axis=2), 1)
    return usable & ~beats[usable].any(axis=0)


def test_dominates_is_strict_and_broadcasts():
    others = np.array([[1, 2], [1, 3], [0, 3], [np.nan, 3], [np.inf, np.inf]])
    assert jax.jit(dominates)(np.array([1.0, 2]), others).tolist() == [0, 1, 0, 0, 1]


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("shape", [(6, 40, 1), (6, 40, 2), (2, 3, 40, 5), (2100, 2), (2100, 3)])
def test_the_filter_follows_the_definition(shape, distinct):
    rng = np.random.default_rng(0)
    f = rng.integers(0, 6, shape).astype(np.float32)
    f[..., -1] -= f[..., :-1].sum(axis=-1)
    f = np.where(rng.random(shape) < 0.03, rng.choice([np.nan, np.inf, -np.inf], shape), f)
    mask = rng.random(shape[:-1]) < 0.8
    define = functools.partial(by_definition, distinct=distinct)
    expected = np.vectorize(define, signature="(n,m),(n)->(n)")(f, mask)
    np.testing.assert_array_equal(non_dominated(f, mask, distinct=distinct), expected)
    np.testing.assert_array_equal(compiled(f, mask, distinct=distinct), expected)


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
@pytest.mark.parametrize("count", [0, 1, 512, 513, 2100])
def test_a_large_set_with_many_empty_rows(count):
    rng = np.random.default_rng(count)
    f, mask = rng.random((2100, 3), np.float32).round(2), rng.permutation(2100) < count
    for distinct in (False, True):
        expected = by_definition(f, mask, distinct)
        np.testing.assert_array_equal(compiled(f, mask, distinct=distinct), expected)


@pytest.mark.parametrize("n_obj", [2, 3, 10])
def test_a_hundred_thousand_points_compile_to_under_a_gigabyte(n_obj):
    program = compiled.lower(jax.ShapeDtypeStruct((100_000, n_obj), np.float32)).compile()
    assert program.memory_analysis().temp_size_in_bytes < 2**28


def test_a_hundred_thousand_points_agree_with_moocore():
    f = np.random.default_rng(0).dirichlet([1, 1], 100_000).astype(np.float32).round(4)
    np.testing.assert_array_equal(compiled(f), moocore.is_nondominated(f, keep_weakly=True))


def test_host_input_keeps_its_precision_and_may_be_empty():
    assert non_dominated([[1, 1 + 1e-12], [1, 1]]).tolist() == [False, True]
    assert non_dominated(np.zeros((0, 2))).shape == (0,)


def test_bad_shapes_name_the_argument():
    with pytest.raises(ValueError, match="f must have shape"):
        non_dominated(np.zeros(3))
    with pytest.raises(ValueError, match="mask must hold"):
        non_dominated(np.zeros((3, 2)), np.ones(2, bool))
    with pytest.raises(ValueError, match="same objectives"):
        dominates(np.zeros(2), np.zeros(3))
