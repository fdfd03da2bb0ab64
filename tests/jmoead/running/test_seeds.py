import jax
import numpy as np
import pytest

from jmoead.running.seeds import read_seeds

pytestmark = pytest.mark.usefixtures("quick_compilation")

GENERATORS = ["threefry2x32", "threefry4x32", "rbg", "unsafe_rbg", "philox2x32", "philox4x32"]


def words(seed):
    keys, is_sweep = read_seeds(seed)
    return keys.tolist() if is_sweep else tuple(keys[0].tolist())


@pytest.mark.slow
@pytest.mark.parametrize("generator", GENERATORS)
def test_every_key_is_one_run_whether_typed_or_legacy(generator):
    with jax.default_prng_impl(generator):
        key, legacy = jax.random.key(7), jax.random.PRNGKey(7)
        assert isinstance(words(key), tuple)
        assert words(legacy) == words(key)
        assert tuple(jax.jit(lambda seed: read_seeds(seed)[0])(legacy)[0].tolist()) == words(key)
        sweep = words(jax.random.split(key, 3))
        assert words(jax.random.split(legacy, 3)) == sweep
        assert len(set(map(tuple, sweep))) == 3


def test_a_legacy_rbg_key_is_told_from_four_seeds():
    assert words(jax.random.PRNGKey(7, impl="rbg")) == words(7) == (0, 7)
    assert words(np.arange(4, dtype=np.uint32)) == words(range(4))


def test_every_word_of_a_long_key_counts():
    data = np.vstack([np.zeros(4), np.eye(4), np.eye(4) * 2**31]).astype(np.uint32)
    assert len(set(map(tuple, words(jax.random.wrap_key_data(data, impl="rbg"))))) == 9


def test_a_large_integer_is_the_key_that_jax_makes_of_all_its_bits():
    with jax.enable_x64():
        expected = tuple(jax.random.key_data(jax.random.key(2**32 + 5)).tolist())
    assert words(2**32 + 5) == expected != words(5)
