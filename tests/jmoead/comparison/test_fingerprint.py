import functools
import subprocess
import sys
import threading
import types

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jmoead
import problems
from jmoead.comparison.cell import Cell
from jmoead.comparison.fingerprint import fingerprint


def shifted(table, upper=1.0, **options):
    return jmoead.Problem(lambda x: (x[0], jnp.sum((x[1] - table) ** 2)), 0, [upper, 1], **options)


def key(algorithm=None, problem=None, evaluations=100, seeds=(0, 1)):
    algorithm, problem = algorithm or jmoead.moead(10), problem or shifted(np.zeros(5000))
    return Cell(algorithm, problem, evaluations, seeds).file_name


def test_every_part_of_a_setting_changes_the_key():
    nudged = np.zeros(5000)
    nudged[2500] = 1e-3
    keys = [
        key(),
        key(evaluations=101),
        key(seeds=(0, 2)),
        key(jmoead.moead(11)),
        key(jmoead.moead(10, n_neighbors=5)),
        key(jmoead.moead(10, scalarizing=lambda f, w, z: jnp.max(w * (f - z)))),
        key(jmoead.moead(10, scalarizing=lambda f, w, z: jnp.sum(w * (f - z)))),
        key(jmoead.moead(10, scalarizing=functools.partial(jmoead.scalarizing.pbi, theta=1.0))),
        key(jmoead.moead(10, scalarizing=functools.partial(jmoead.scalarizing.pbi, theta=2.0))),
        key(problem=shifted(nudged)),
        key(problem=shifted(jnp.asarray(2 * nudged))),
        key(problem=shifted(jnp.asarray(3 * nudged))),
        key(problem=shifted(np.zeros(5000), upper=2.0)),
        key(problem=shifted(np.zeros(5000), maximize=True)),
        key(problem=shifted(np.zeros(5000), constraints=lambda x: x[0])),
    ]
    with jax.enable_x64():
        keys.append(key())
    assert len(set(keys)) == len(keys)
    assert key() == keys[0]


def test_params_change_the_key():
    problem = jmoead.Problem(lambda x, p: (x[0], p - x[0]), [0], [1], params=1.0)
    assert key(problem=problem) != key(problem=problem.with_params(2.0))


@pytest.mark.parametrize("change", ["SCALE = 3", "def helper(x): return x - 1"])
def test_a_function_counts_by_the_globals_that_it_reads(change):
    source = "SCALE = 2\ndef helper(x): return x + 1\ndef f(x): return SCALE * helper(x)\n"
    first, again, edited = {}, {}, {}
    for code, scope in ((source, first), (source, again), (source + change, edited)):
        exec(code, scope)
    assert fingerprint(first["f"]) == fingerprint(again["f"]) != fingerprint(edited["f"])


def test_a_host_function_counts_by_its_code_and_data():
    def host(offset):
        return jmoead.Problem.from_numpy(lambda x: [x[0], offset - x[0]], [0], [1], n_obj=2)

    assert key(problem=host(1)) == key(problem=host(1)) != key(problem=host(2))


def test_tables_and_own_modules_count_in_full(tmp_path):
    table, source = pd.DataFrame(np.zeros((500, 2))), tmp_path / "model.py"
    module, lock = types.ModuleType("model"), threading.Lock()
    module.__file__ = str(source)

    def simulate():
        return table, module, lock

    source.write_text("MASS = 1")
    keys = [fingerprint(simulate), fingerprint(simulate)]
    table.iloc[250, 0] = 1
    keys.append(fingerprint(simulate))
    source.write_text("MASS = 2")
    assert len({*keys, fingerprint(simulate)}) == 3


@pytest.mark.slow
def test_another_process_finds_the_same_key():
    cell = "Cell(jmoead.moead_awa(20), problems.get('zdt3'), 100, (0,)).file_name"
    script = f"import jmoead, problems; from jmoead.comparison.cell import Cell; print({cell})"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    here = Cell(jmoead.moead_awa(20), problems.get("zdt3"), 100, (0,))
    assert printed.stdout.strip() == here.file_name
