"""Compile a sweep for an H100 that need not be there, and print its costs as JSON.

It is a program of its own, since JAX looks for the compiler's plugin only when it starts.
"""

import json
import sys
from collections.abc import Sequence
from typing import Any

import jax
from jax.experimental import topologies

from experiments.gpu.hlo import Program
from experiments.gpu.programs import Sweep

_H100 = {
    "cuda_compute_capability": "{ major: 9 }",
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.98,
    "device_memory_size": 84_929_347_584,
    "memory_bandwidth": 3_352_320_000_000,
    "l2_cache_size": 50 * 2**20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "shared_memory_per_block": 48 * 2**10,
    "shared_memory_per_block_optin": 227 * 2**10,
    "shared_memory_per_core": 228 * 2**10,
    "registers_per_block_limit": 2**16,
    "registers_per_core_limit": 2**16,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
}
# Optimising the machine code takes most of the time and changes no count.
_QUICK = {"xla_gpu_disable_gpuasm_optimizations": True, "xla_backend_optimization_level": 0}


def absent_gpu() -> jax.Device:
    """A device that programs can be compiled for, but not run on."""
    jax.devices()  # This loads the plugins.
    fields = " ".join(f"{name}: {value}" for name, value in _H100.items())
    description = (
        'platform_name: "CUDA" device_description_str: "NVIDIA H100 80GB HBM3" '
        "runtime_version { major: 12 minor: 8 } dnn_version_info { major: 9 minor: 7 } "
        f"gpu_device_info {{ {fields} }}"
    )
    found = topologies.get_topology_desc(
        "h100", "cuda", target_config=description, topology="1x1x1"
    )
    return found.devices[0]


def costs_of(sweep: Sweep, stages: Sequence[str]) -> dict[str, Any]:
    """The fields of a `Cost`, over some stages, of which "advance" is one."""
    traced = sweep.traced(absent_gpu())
    compiled = {name: traced[name].lower().compile(_QUICK) for name in stages}
    programs = {name: Program(stage.as_text() or "") for name, stage in compiled.items()}
    memory: list[Any] = [stage.memory_analysis() for stage in compiled.values()]

    # Each trip of the outermost loop chooses among three loops of steps, and then may adjust.
    advance = programs["advance"]
    (stretch,) = (loop for loop in advance.every("while", "entry") if loop.trips is None)
    choice, *adjustment = advance.every("conditional", *stretch.callees("body"))
    loops = [list(advance.every("while", branch))[-1] for branch in choice.branches]
    steps = [loop.callees("body")[0] for loop in loops]
    branches = [branch for conditional in adjustment for branch in conditional.branches]
    return {
        "launches": advance.launches(steps[-1]) * sweep.pop_size / sweep.algorithm.batch_size,
        "adjustment": max(map(advance.launches, branches), default=0),
        "open_loops": sum(program.open_loops() for program in programs.values()),
        "temporary_gb": max(report.temp_size_in_bytes for report in memory) / 1e9,
        "state_gb": memory[0].output_size_in_bytes / 1e9,
        "adds_by_scatter": any(program.adds_floats_by_scatter() for program in programs.values()),
        "steps_alike": all(advance.arithmetic(s) == advance.arithmetic(steps[0]) for s in steps),
    }


if __name__ == "__main__":
    print(json.dumps(costs_of(Sweep(*json.loads(sys.argv[1])), sys.argv[2:])))
