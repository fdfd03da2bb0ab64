"""Spreading seeds over cores, devices and hosts."""

import contextlib
import functools
import hashlib
import itertools
import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import AxisType, Mesh, NamedSharding, PartitionSpec
from jaxtyping import ArrayLike, PyTree

from jmoead._kernels.compiling import for_platform
from jmoead._kernels.platforms import form_of
from jmoead._kernels.random import is_key
from jmoead._kernels.tracing import inheriting

_HOST_PROBLEM_BLOCK = 16
_LONGEST_QUEUE = 16
MOST_BLOCKS_ON_DEVICE = 2048
"""JAX spends kilobytes on each array, however small, so any more blocks are held by NumPy."""

_CONFIG: Any = jax.config  # Its settings are attributes made at run time.
_SEEDS, _SHARED = PartitionSpec("seeds"), PartitionSpec()


def n_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def choose_devices(spread: bool) -> tuple[jax.Device, ...]:
    """All devices of all hosts, unless the user has named a default or the run cannot spread."""
    default = _CONFIG.jax_default_device
    if isinstance(default, jax.Device):
        return (default,)
    return tuple(jax.devices(default) if spread else jax.local_devices(backend=default)[:1])


@dataclass(frozen=True)
class Placement:
    """Equal blocks of seeds, so that one compiled program serves them all.

    Attributes:
        devices: A block is sharded over these.
        most: The most seeds that one device may take in one launch.
        workers: Threads that launch blocks; more than one only on a single CPU device.
    """

    n_seeds: int
    devices: tuple[jax.Device, ...]
    most: int
    workers: int = 1

    @classmethod
    def plan(
        cls, n_seeds: int, devices: tuple[jax.Device, ...], on_host: bool = False
    ) -> "Placement":
        """One block of all seeds on an accelerator; on a CPU, one seed in each launch.

        A lone run stays in the cache, skips the work that its own state does not need, and is the
        same program for any number of seeds. Host problems launch at every step, so there the
        cost of a launch is shared among several seeds.
        """
        if devices[0].platform != "cpu":
            return cls(n_seeds, devices, n_seeds)
        most = _HOST_PROBLEM_BLOCK if on_host else 1
        return cls(n_seeds, devices, most, min(n_cores(), n_seeds) if len(devices) == 1 else 1)

    @property
    def per_device(self) -> int:
        lanes = self.workers * len(self.devices)
        rounds = math.ceil(self.n_seeds / (self.most * lanes))
        return math.ceil(self.n_seeds / (rounds * lanes))

    @property
    def block_size(self) -> int:
        return self.per_device * len(self.devices)

    @property
    def n_blocks(self) -> int:
        return math.ceil(self.n_seeds / self.block_size)

    @property
    def on_cpu(self) -> bool:
        return self.devices[0].platform == "cpu"

    @property
    def has_cpu_form(self) -> bool:
        """Whether the kernels take that form here. The tests impose an accelerator's on a CPU."""
        return form_of(self.devices[0].platform) == "cpu"

    @property
    def spans_hosts(self) -> bool:
        return len({device.process_index for device in self.devices}) > 1

    def shrunk(self, share: float) -> "Placement | None":
        """A placement that runs at most this share of the seeds at once; None if there is none."""
        at_once = math.floor(self.per_device * self.workers * share)
        workers = min(self.workers, at_once)
        return replace(self, most=at_once // workers, workers=workers) if at_once else None

    def spread(self, stage: Callable) -> Callable:
        """A function of one block and of what all blocks share, run on each device's part."""
        if (mesh := _mesh(self.devices)) is None:
            return stage
        inputs = _SEEDS, _SHARED
        return jax.shard_map(stage, mesh=mesh, in_specs=inputs, out_specs=_SEEDS, check_vma=False)

    def jit(self, function: Callable, **options: Any) -> Any:
        """`jax.jit` for these devices, of a function whose results have an axis of seeds."""
        mesh = _mesh(self.devices)
        where = {} if mesh is None else {"out_shardings": NamedSharding(mesh, _SEEDS)}
        return for_platform(function, self.devices[0].platform, **where, **options)

    def abstract(self, block: PyTree) -> PyTree:
        """The shapes of a block, placed as `split` and `map` place the block itself."""
        mesh = _mesh(self.devices)
        where = None if mesh is None else NamedSharding(mesh, _SEEDS)
        return jax.tree.map(lambda a: jax.ShapeDtypeStruct(a.shape, a.dtype, sharding=where), block)

    def share(self, tree: PyTree) -> PyTree:
        """A copy on every device."""
        return self._put(jax.tree.map(_on_host, tree), _SHARED)

    def split(self, tree: PyTree) -> list[PyTree]:
        """Cut along the seed axis; the last block is filled up by repeating seeds."""
        rows = np.resize(np.arange(self.n_seeds), (self.n_blocks, self.block_size))
        return [jax.tree.map(lambda leaf, at=at: leaf[at], tree) for at in rows]

    def join(self, blocks: list[PyTree]) -> PyTree:
        """Undo `split`, into NumPy arrays on every host. Random keys stay JAX's."""

        def joined(*leaves: Any) -> Any:
            return (jnp if is_key(leaves[0]) else np).concatenate(leaves)[: self.n_seeds]

        return jax.tree.map(joined, *map(self._fetch, blocks))

    def map(self, program: Callable, blocks: list[PyTree], shared: PyTree = None) -> list[PyTree]:
        """Run a compiled stage on every block and wait for it."""
        # An accelerator has several blocks only because they do not fit together.
        stays = len(blocks) <= (MOST_BLOCKS_ON_DEVICE if self.on_cpu else 1)

        def kept(output: PyTree) -> PyTree:
            return jax.block_until_ready(output) if stays else self._fetch(output, np.array)

        def launch(block: PyTree) -> PyTree:
            placed = block if len(self.devices) == 1 else self._put(block, _SEEDS)
            return kept(program(placed, shared))

        def launch_in_turn(queue: list[Any]) -> list[Any]:
            return kept([program(block, shared) for block in queue])

        if self.workers == 1:
            return list(map(launch, blocks))
        # Waking a thread between launches takes a tenth of a short sweep, so each queues several.
        # Workers that were cut back to fit in memory must not have more in flight.
        longest = _LONGEST_QUEUE if self.workers == n_cores() else 1
        count = self.workers * math.ceil(len(blocks) / (self.workers * longest))
        ends = np.linspace(0, len(blocks), count + 1).round().astype(int)
        queues = [blocks[start:end] for start, end in itertools.pairwise(ends)]
        with contextlib.ExitStack() as stack:
            pool = ThreadPoolExecutor(self.workers)
            stack.callback(pool.shutdown, cancel_futures=True)
            return [*itertools.chain.from_iterable(pool.map(inheriting(launch_in_turn), queues))]

    def latest(self, seconds: float) -> float:
        """The greatest of the hosts' readings, so that all decide alike."""
        if not self.spans_hosts:
            return seconds
        return float(_gather(np.float32(seconds), tiled=False).max())

    def require_agreement(self, subject: str, text: str) -> None:
        """Refuse to go on unless every host has the same text."""
        if self.spans_hosts:
            digest = np.frombuffer(hashlib.sha256(text.encode()).digest(), np.uint8)
            if (_gather(digest, tiled=False) != digest).any():
                raise ValueError(f"The processes of jax.distributed differ in {subject}.")

    def _put(self, tree: PyTree, layout: PartitionSpec) -> PyTree:
        mesh = _mesh(self.devices)
        if mesh is None:
            return jax.device_put(tree)
        where = NamedSharding(mesh, layout)

        def put(leaf: Any) -> Any:
            if getattr(leaf, "sharding", None) == where:
                return leaf
            return jax.make_array_from_callback(leaf.shape, where, lambda index: leaf[index])

        return jax.tree.map(put, tree)

    def _fetch(self, block: PyTree, to_numpy: Callable = np.asarray) -> PyTree:
        def fetch(leaf: Any) -> Any:
            if is_key(leaf):
                return jax.random.wrap_key_data(fetch(jax.random.key_data(leaf)), dtype=leaf.dtype)
            if not getattr(leaf, "is_fully_addressable", True):
                return _gather(leaf, tiled=True) if leaf.size else np.zeros(leaf.shape, leaf.dtype)
            return to_numpy(leaf)

        return jax.tree.map(fetch, block)


def _on_host(leaf: Any) -> Any:
    if is_key(leaf):
        return leaf
    array = np.asarray(leaf)
    return array.astype(jax.dtypes.canonicalize_dtype(array.dtype), copy=False)


def _gather(array: ArrayLike, tiled: bool) -> np.ndarray:
    from jax.experimental.multihost_utils import process_allgather

    return np.asarray(process_allgather(array, tiled=tiled))


@functools.cache
def _mesh(devices: tuple[jax.Device, ...]) -> Mesh | None:
    if len(devices) == 1:
        return None
    return Mesh(np.array(devices), ("seeds",), axis_types=(AxisType.Auto,))
