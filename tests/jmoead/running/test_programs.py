"""What a later process finds on the disk, and that it changes no result."""

import functools
import gc
import os
import pickle
import subprocess
import sys
import weakref

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jmoead import Problem, compare, minimize, moead_de, variation
from jmoead._compile import programs
from jmoead._compile.disk_cache import DiskCache
from jmoead._compile.fingerprints import NamelessError, fingerprint
from jmoead._kernels import jax_internals
from jmoead.engine.settings import identity

pytestmark = [pytest.mark.xdist_group("programs"), pytest.mark.filterwarnings("error")]


def parabolas(shift):
    return Problem(lambda x: (x[0] ** 2, (x[0] - shift) ** 2), [-5], [5])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture
def run(folder, monkeypatch, compilations):
    """Runs with no program in memory, and also tells which stages were compiled."""
    monkeypatch.setenv("JMOEAD_CACHE_DIR", str(folder))

    def run(problem, **options):
        monkeypatch.setattr(jax_internals, "_nothing", jax.jit(lambda: None))
        with compilations() as names:
            result = minimize(problem, moead_de(6, **options), evaluations=120, progress=True)
        return jax.device_get(result), {name.removeprefix("jit(").rstrip(")") for name in names}

    run(parabolas(2))
    return run


def test_a_later_process_compiles_only_a_new_objective(run, monkeypatch, assert_same):
    settings = dict(jax.config.values)
    assert run(parabolas(2))[1] == set()
    result, compiled = run(parabolas(3))
    assert compiled == {"evaluate"}
    np.testing.assert_allclose(result.f[:, 1], (result.x[:, 0] - 3) ** 2, atol=1e-6)
    monkeypatch.setenv("JMOEAD_CACHE_DIR", "")
    afresh, compiled = run(parabolas(3))
    assert compiled > {"ask", "tell"}
    assert_same(result, afresh)
    assert jax.config.values == settings


@pytest.mark.parametrize("size", [100_000, 1_100_000])
def test_one_changed_number_in_a_large_table_is_another_objective(run, size):
    for first in (0.0, 7.0):
        table = np.insert(np.linspace(0, 1, size, dtype=np.float32), 50_000, first)

        def objectives(x, table=table):
            return x[0] + jnp.asarray(table)[50_000 + (x[0] > 9).astype(int)], -x[0]

        result = run(Problem(objectives, [-5], [5]))[0]
        np.testing.assert_allclose(result.f.sum(axis=1), first, atol=1e-5)
    assert run(Problem(objectives, [-5], [5]))[1] == ({"evaluate"} if size > 10**6 else set())


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_says_when_it_compiles(run, new_stderr, is_terminal):
    for is_new in (True, False):
        stream = new_stderr(is_terminal)
        run(parabolas(0.5 + is_terminal))
        assert ("Compiling moead_de" in stream.getvalue()) == is_new


def test_the_bar_of_a_comparison_says_when_it_compiles(run, new_stderr):
    stream = new_stderr(is_terminal=True)
    compare(
        moead_de(6),
        {"wide": parabolas(4)},
        evaluations=120,
        seeds=2,
        indicator="hypervolume",
        progress=True,
    )
    assert "moead_de on wide, compiling" in stream.getvalue()


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
def test_an_edited_part_of_the_users_is_not_taken_for_its_namesake(run):
    for place in (1.0, 1.5):

        @functools.wraps(variation.polynomial)
        def mutation(key, child, lower, upper, place=place):
            return 0 * child + place

        assert place in run(parabolas(2), mutation=mutation)[0].x


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
@pytest.mark.parametrize("is_readable", [True, False])
def test_entries_that_jax_refuses_are_compiled_again(run, assert_same, is_readable):
    expected, cache = run(parabolas(2))[0], DiskCache.of_user()
    for path in list(cache.folder.iterdir()):
        (_, *trees), *rest = pickle.loads(cache.read(path.name))
        cache.write(path.name, pickle.dumps(((b"?", *trees), *rest)) if is_readable else b"?")
    result, compiled = run(parabolas(2))
    assert compiled > {"ask", "tell", "evaluate"}
    assert_same(result, expected)
    assert run(parabolas(2))[1] == set()
    for path in list(cache.folder.iterdir()):
        path.unlink()


@pytest.mark.slow
def test_processes_side_by_side_and_beside_the_cache_of_jax(tmp_path):
    script = (
        "import jmoead; problem = jmoead.Problem(lambda x: (x[0], 1 / x[0] + x[1]), [1, 0], 2); "
        "print(jmoead.minimize(problem, jmoead.moead_de(6), evaluations=120).f.tolist())"
    )
    environment = os.environ | {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "theirs"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }

    def start(cache):
        variables = environment | {"JMOEAD_CACHE_DIR": str(tmp_path / cache)}
        return subprocess.Popen([sys.executable, "-c", script], env=variables, stdout=-1)

    outputs = [process.communicate()[0] for process in [start("first"), start("first")]]
    # In a new folder every program comes from JAX's cache, and must not be stored from there.
    outputs += [start(cache).communicate()[0] for cache in ("first", "second", "second")]
    assert outputs[0].startswith(b"[[")
    assert len(set(outputs)) == 1


@pytest.mark.slow
@pytest.mark.usefixtures("quick_compilation")
def test_a_users_operator_is_compiled_for_each_size_of_problem(run):
    def gaussian(key, child, lower, upper):
        return child + 0.01 * (upper - lower) * jax.random.normal(key, child.shape)

    for n_var in (2, 3):
        problem = Problem(lambda x: (x[0], x.sum() - 2 * x[0]), np.zeros(n_var), 1)
        result = run(problem, mutation=gaussian)[0]
        np.testing.assert_allclose(result.f.sum(axis=1), result.x[:, 1:].sum(axis=1), atol=1e-6)


def test_objectives_that_read_different_params_alike_are_different_programs(run):
    params = {"a": np.float32(1), "b": np.float32(3)}
    for name, shift in params.items():

        def objectives(x, params, name=name):
            return x[0] + params[name], -x[0]

        result = run(Problem(lambda x, p: objectives(x, p), [-5], [5], params=params))[0]
        np.testing.assert_allclose(result.f.sum(axis=1), shift, atol=1e-5)


@pytest.mark.slow
def test_flags_count_only_if_xla_has_read_them():
    def fingerprint_with(early, late):
        script = f"""
import os, jax
from jmoead._compile.fingerprints import fingerprint
jax.numpy.ones(2).sum()
os.environ["XLA_FLAGS"] = {late!r}
print(fingerprint(jax.devices()[0]))
"""
        variables = os.environ | {"XLA_FLAGS": early}
        return subprocess.check_output([sys.executable, "-c", script], env=variables)

    flag = "--xla_cpu_prefer_vector_width=128"
    assert fingerprint_with("", flag) == fingerprint_with("", "") != fingerprint_with(flag, flag)


def test_the_program_of_a_dropped_problem_is_freed():
    traces = []
    for shift in range(20):
        problem = parabolas(10 + shift)
        problem.evaluate(jnp.ones((2, 1)))
        minimize(problem, moead_de(6), evaluations=12)
        traces.append(weakref.ref(programs.programs(problem)[0]))
    gc.collect()
    assert [trace() is not None for trace in traces] == [False] * 12 + [True] * 8


def test_a_fingerprint_tells_settings_apart():
    def of(*args, **options):
        return fingerprint(jax.devices()[0], identity(moead_de(*args, **options)))

    def mutation(eta):
        return functools.partial(variation.polynomial, eta=eta)

    assert of(6, mutation=mutation(5)) == of(6, mutation=mutation(5))
    with jax.enable_x64(True):
        in_float64 = of(6)
    weights = (np.linspace([0, 1], [1, last], 6) for last in (0, 1e-9))
    others = [of(6, mutation=mutation(eta)) for eta in (5, 6)] + [of(6, weights=w) for w in weights]
    assert len({of(6), of(7), in_float64, *others}) == 7
    with pytest.raises(NamelessError):
        of(6, mutation=lambda key, child, lower, upper: child)
