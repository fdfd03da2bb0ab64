import math

import jax
import numpy as np
import pytest
from jax.extend.core import jaxprs_in_params

import jmoead
import problems
from jmoead._kernels.platforms import FORM
from jmoead.algorithms.registry import FACTORIES
from jmoead.engine.moead.loop import Moead

pytestmark = pytest.mark.slow


def largest_array(jaxpr):
    return max(
        size
        for step in jaxpr.eqns
        for size in (
            *(math.prod(getattr(result.aval, "shape", ())) for result in step.outvars),
            *(largest_array(inner) for inner in jaxprs_in_params(step.params) if inner.eqns),
        )
    )


@pytest.mark.parametrize("name", FACTORIES)
def test_no_algorithm_builds_a_table_of_all_pairs_on_a_cpu(name):
    """T and n_r are fixed here, since several papers let them grow with N."""
    size, options = 20_000, {}
    if name not in ("auto", "moead_gradient") and isinstance(FACTORIES[name](), Moead):
        options = {"n_neighbors": 10, "weights": jmoead.weights.even}
        options |= {} if name == "imoead_da" else {"max_replacements": 2}
    algorithm, problem = FACTORIES[name](size, **options), problems.get("dtlz2")

    def run(key):
        return jmoead.minimize(problem, algorithm, evaluations=100 * size, seed=key).f

    with FORM("cpu"):
        assert largest_array(jax.make_jaxpr(run)(jax.random.key(0)).jaxpr) < size**2 / 25


def test_auto_spreads_thousands_of_points_evenly_by_sorting():
    size = 3000
    result = jmoead.minimize(problems.get("zdt1"), jmoead.auto(size), evaluations=200 * size)
    f = np.asarray(result.front().f)
    gaps = np.linalg.norm(np.diff(f[f[:, 0].argsort()], axis=0), axis=1)
    even = (math.sqrt(5) / 2 + math.asinh(2) / 4) / (size - 1)  # the length of the front
    assert len(f) == size
    assert 0.5 * even < gaps.min() <= gaps.max() < 2 * even
    assert np.abs(f[:, 1] - 1 + np.sqrt(f[:, 0])).mean() < even


@pytest.mark.usefixtures("quick_compilation")
def test_a_huge_table_of_neighbours_is_narrow_and_a_wide_one_in_a_checkpoint_still_opens(
    tmp_path, interrupt_after, assert_same
):
    def run(**options):
        algorithm = jmoead.moead_awa(2100, n_neighbors=2000, start=0.1, interval=5)
        return jmoead.minimize(problems.get("zdt1"), algorithm, evaluations=8400, **options)

    path = tmp_path / "run.npz"
    with pytest.warns(RuntimeWarning, match="interrupted"):
        run(checkpoint=path, progress=interrupt_after(2101))
    arrays = dict(np.load(path))
    assert arrays["state/search/neighbors"].dtype == np.uint16
    np.savez(
        path, **arrays | {"state/search/neighbors": np.int32(arrays["state/search/neighbors"])}
    )
    assert_same(run(checkpoint=path).f, run().f)
