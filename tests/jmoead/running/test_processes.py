"""New processes, several devices and several hosts, against one uninterrupted process."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from jmoead.results.result import load

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("processes")]

SCRIPT = Path(__file__).with_name("sweep_script.py")


def start(*arguments, **environment):
    command = [sys.executable, SCRIPT, *map(str, arguments)]
    inherited = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
    return subprocess.Popen(command, env=inherited | environment, stdout=subprocess.PIPE, text=True)


def finish(*processes, code=0):
    """The evaluations that the first process reported."""
    try:
        outputs = [process.communicate(timeout=300)[0] for process in processes]
    finally:
        for process in processes:
            process.kill()
    assert [process.returncode for process in processes] == [code] * len(processes)
    return [int(line) for line in outputs[0].splitlines() if line.isdigit()]


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    """The killed and the resumed process need not compile again what the first one has."""
    return {"JMOEAD_CACHE_DIR": str(tmp_path_factory.mktemp("cache"))}


@pytest.fixture(scope="module")
def expected(tmp_path_factory, cache):
    path = tmp_path_factory.mktemp("expected") / "result.npz"
    finish(start(path, **cache))
    return load(path)


def test_a_killed_process_resumes_to_the_same_bits(expected, cache, tmp_path, assert_same):
    arguments = tmp_path / "out", "--checkpoint", tmp_path / "checkpoint"
    finish(start(*arguments, "--kill-at", 600, **cache), code=-signal.SIGKILL)
    assert (tmp_path / "checkpoint").exists()
    assert not (tmp_path / "out").exists()
    reported = finish(start(*arguments, **cache))
    assert (reported[0], reported[-1]) == (600, 1200)
    assert_same(load(tmp_path / "out"), expected)


def test_seeds_that_do_not_divide_among_three_devices(expected, tmp_path, assert_same):
    finish(start(tmp_path / "out", "--devices", 3))
    assert_same(load(tmp_path / "out"), expected)


def test_two_hosts_resume_one_and_each_get_the_whole_result(expected, cache, tmp_path, assert_same):
    checkpoint = "--checkpoint", tmp_path / "checkpoint"
    finish(start(tmp_path / "0", *checkpoint, "--kill-at", 600, **cache), code=-signal.SIGKILL)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    cluster = "--devices", 2, "--coordinator", address, *checkpoint
    finish(*(start(tmp_path / str(rank), *cluster, "--rank", rank) for rank in range(2)))
    for rank in range(2):
        assert_same(load(tmp_path / str(rank)), expected)


def test_a_sweep_whose_objective_calls_lapack_does_not_hang():
    script = """
import jax.numpy as jnp, jmoead

def objectives(x):
    stiffness = 3 * jnp.eye(40) + jnp.outer(x, x)
    return jnp.linalg.solve(stiffness, x).sum(), jnp.linalg.cholesky(stiffness)[-1, -1] - x.sum()

problem = jmoead.Problem(objectives, jnp.zeros(40), 1)
print(jmoead.minimize(problem, "moead_de", evaluations=8000, seed=range(4)).evaluations.sum())
"""
    process = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True)
    assert finish(process) == [32_000]
