from dataclasses import dataclass

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jmoead
from jmoead import Problem, minimize, moead_de, moead_dra
from jmoead._compile import programs
from jmoead._compile.placement import Placement
from jmoead.engine.state import make_setup
from jmoead.running import limits
from jmoead.running.job import Job


@dataclass(frozen=True)
class Device:
    platform: str
    process_index: int = 0
    bytes_in_use: int = 0

    def memory_stats(self):
        return {"bytes_limit": 10**9, "bytes_in_use": self.bytes_in_use}


def job_of(pop_size, n_seeds):
    problem = Problem(lambda x: x[:2], np.zeros(30), 1)
    setup = moead_de(pop_size).planned(make_setup(problem, 10**6, None))
    return Job(problem, moead_de(pop_size), setup, np.zeros((n_seeds, 2)), True, None, None)


@given(st.integers(1, 200), st.integers(1, 5), st.integers(1, 20), st.integers(1, 8))
def test_blocks_are_equal_bounded_and_join_again(n_seeds, n_devices, most, workers):
    placement = Placement(n_seeds, (Device("cpu"),) * n_devices, most, workers)
    blocks = placement.split(np.arange(n_seeds))
    assert {len(block) for block in blocks} == {placement.per_device * n_devices}
    assert placement.per_device <= most
    assert placement.join(blocks).tolist() == list(range(n_seeds))


def test_threads_are_for_a_single_cpu_device_only():
    assert Placement.plan(64, (Device("cpu"),) * 2).workers == 1
    on_gpu = Placement.plan(3000, (Device("gpu"),))
    assert (on_gpu.workers, on_gpu.block_size) == (1, 3000)


def test_an_accelerator_takes_as_many_seeds_as_fit():
    """At 1 MB a seed, 80 % of 1 GB holds 800, so 3,000 seeds make four equal launches."""
    placement = Placement.plan(3000, (Device("gpu"),))
    assert limits.fitted(job_of(100, 3000), placement, 3000 * 10**6).block_size == 750
    with pytest.raises(ValueError, match="GB of memory"):
        limits.fitted(job_of(100, 3000), placement, 3000 * 10**9)


def test_memory_in_use_on_an_accelerator_is_not_free():
    """80 % of the 0.25 GB that are left hold 200 seeds."""
    placement = Placement.plan(3000, (Device("gpu", bytes_in_use=750 * 10**6),))
    assert limits.fitted(job_of(100, 3000), placement, 3000 * 10**6).block_size == 200


@pytest.mark.parametrize(("pop_size", "n_seeds"), [(100_000, 1), (100, 3000)])
def test_large_runs_are_allowed_in_4_gb(monkeypatch, pop_size, n_seeds):
    monkeypatch.setattr(limits, "host_memory", lambda: 4e9)
    job = job_of(pop_size, n_seeds)
    assert limits.spare_host_memory(job, limits.bytes_per_seed(job)) > 2e9


def test_a_million_small_seeds_are_refused_before_anything_is_compiled(monkeypatch):
    monkeypatch.setattr(limits, "host_memory", lambda: 8e9)
    job = job_of(4, 10**6)
    with pytest.raises(ValueError, match="fewer seeds"):
        limits.fitted(job, Placement.plan(10**6, (Device("cpu"),)), limits.bytes_per_seed(job))


def test_many_blocks_are_held_by_numpy_and_give_the_same_bits(monkeypatch, assert_same):
    def run():
        return minimize(job_of(4, 1).problem, jmoead.moead(4), evaluations=16, seed=range(5))

    expected = run()
    monkeypatch.setattr("jmoead._compile.placement.MOST_BLOCKS_ON_DEVICE", 4)
    assert_same(run(), expected)
    held = Placement.plan(5, (jax.devices()[0],)).map(lambda b, _: jax.device_put(b), [*np.eye(5)])
    assert all(type(block) is np.ndarray and block.flags.owndata for block in held)


def test_threads_inherit_the_callers_settings(float64):
    device = jax.devices()[0]

    def settings(block, shared):
        return jax.config.jax_enable_x64, jax.config.jax_default_device

    with jax.default_device(device):
        seen = Placement(2, (device,), 1, workers=2).map(settings, [0, 1])
    assert seen == [(True, device)] * 2


def test_neighborhoods_that_grow_with_the_population_are_refused_at_once(monkeypatch):
    monkeypatch.setattr(limits, "host_memory", lambda: 32e9)
    with pytest.raises(ValueError, match=r"GB of memory.*n_neighbors"):
        minimize(job_of(100, 1).problem, moead_dra(100_000), evaluations=10**6)


@pytest.mark.slow
def test_compiled_code_is_freed_before_the_system_runs_out_of_memory_maps(monkeypatch):
    assert 0 <= programs._mapped_share() < 1
    freed = []
    monkeypatch.setattr(programs, "forget_programs", lambda: freed.append(True))
    monkeypatch.setattr(programs, "_mapped_share", lambda: 0.9)
    problem = jmoead.Problem(lambda x: (x[0], -x[0]), [0], [1])
    for _ in range(2):  # The second call compiles nothing, so it frees nothing.
        jmoead.minimize(problem, jmoead.moead(4), evaluations=8)
    assert freed == [True]
