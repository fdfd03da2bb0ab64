"""Small networks on minibatches, and the rival that trains one for each of ten weighted sums.

The data are the handwritten digits of Alpaydin and Kaynak (UCI, CC BY 4.0) in scikit-learn.
"""

import functools
import time
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, PyTree

import jmoead
from jmoead.comparison import scoring
from jmoead.variables import Real

N_RUNS, STEPS, BATCH = 10, 2000, 64
RATES = 0.001, 0.003, 0.01, 0.03, 0.1


class Network(NamedTuple):
    """First weights, and the losses of any weights on some rows of the data, given a key."""

    weights: PyTree
    losses: Callable[[PyTree, Array, Array], Array]
    n_rows: int

    def on_minibatch(self, weights: PyTree, key: Array) -> Array:
        row_key, key = jax.random.split(key)
        return self.losses(weights, jax.random.randint(row_key, (BATCH,), 0, self.n_rows), key)

    def on_all_rows(self, networks: PyTree) -> np.ndarray:
        """The losses of each of a batch of networks."""
        rows, key = jnp.arange(self.n_rows), jax.random.key(0)
        return np.asarray(jax.vmap(self.losses, (0, None, None))(networks, rows, key), float)


@functools.cache
def _digits() -> tuple[Array, Array]:
    from sklearn.datasets import load_digits

    images, labels = load_digits(return_X_y=True)
    return jnp.asarray(images / 16, float), jnp.asarray(labels)


def _layers(rng: np.random.Generator, *sizes: int) -> list[dict[str, Array]]:
    return [
        {"bias": jnp.zeros(b), "matrix": jnp.asarray(rng.normal(0, a**-0.5, (a, b)), float)}
        for a, b in pairwise(sizes)
    ]


def _apply(layers: list[dict[str, Array]], inputs: Array) -> Array:
    for layer in layers[:-1]:
        inputs = jnp.tanh(inputs @ layer["matrix"] + layer["bias"][None])
    return inputs @ layers[-1]["matrix"] + layers[-1]["bias"][None]


def _cross_entropy(logits: Array, labels: Array) -> Array:
    return optax.softmax_cross_entropy_with_integer_labels(logits, labels).mean()


def two_digits(rng: np.random.Generator) -> Network:
    """Read both of two overlaid digits, through a narrow shared layer."""
    images, labels = _digits()
    pairs = rng.integers(0, len(labels), (2, 8000))
    first, second = images[pairs].reshape(2, -1, 8, 8)
    both = jnp.maximum(
        jnp.pad(first, ((0, 0), (0, 2), (0, 2))), jnp.pad(second, ((0, 0), (2, 0), (2, 0)))
    )
    inputs, answers = both.reshape(-1, 100), labels[pairs]

    def losses(layers: PyTree, rows: Array, _: Array) -> Array:
        logits = jnp.stack(jnp.split(_apply(layers, inputs[rows]), 2, axis=1))
        return jax.vmap(_cross_entropy)(logits, answers[:, rows])

    return Network(_layers(rng, 100, 32, 4, 20), losses, 8000)


def autoencoder(rng: np.random.Generator) -> Network:
    """The nats in a variational autoencoder's code, and the squared error of its copy."""
    images, _ = _digits()

    def losses(parts: PyTree, rows: Array, key: Array) -> Array:
        mean, log_spread = jnp.split(_apply(parts[0], images[rows]), 2, axis=1)
        log_spread = 2 * jnp.tanh(log_spread / 2)
        codes = mean + jnp.exp(log_spread) * jax.random.normal(key, mean.shape)
        nats = (mean**2 + jnp.exp(2 * log_spread) - 1) / 2 - log_spread
        errors = (jax.nn.sigmoid(_apply(parts[1], codes)) - images[rows]) ** 2
        return jnp.stack([nats.sum(axis=1).mean(), 4 * errors.sum(axis=1).mean()])

    return Network([_layers(rng, 64, 24, 16), _layers(rng, 8, 24, 64)], losses, len(images))


def read_and_copy(rng: np.random.Generator) -> Network:
    """Name a digit and redraw it, both from a code of four numbers."""
    images, labels = _digits()

    def losses(parts: PyTree, rows: Array, _: Array) -> Array:
        code = jnp.tanh(_apply(parts[0], images[rows]))
        error = ((_apply(parts[2], code) - images[rows]) ** 2).sum(axis=1).mean()
        return jnp.stack([_cross_entropy(_apply(parts[1], code), labels[rows]), error])

    parts = [_layers(rng, 64, 32, 4), _layers(rng, 4, 10), _layers(rng, 4, 32, 64)]
    return Network(parts, losses, len(images))


def lasso(rng: np.random.Generator) -> Network:
    """The loss of a classifier, and the sum of the sizes of its weights."""
    images, labels = _digits()

    def losses(layers: PyTree, rows: Array, _: Array) -> Array:
        size = sum(jnp.abs(layer["matrix"]).sum() for layer in layers) / 200
        return jnp.stack([_cross_entropy(_apply(layers, images[rows]), labels[rows]), size])

    return Network(_layers(rng, 64, 32, 10), losses, len(images))


def three_tasks(rng: np.random.Generator) -> Network:
    """From the left half of a digit, through three numbers: its name and both other quarters."""
    images, labels = _digits()
    squares = images.reshape(-1, 8, 8)
    left, right = squares[:, :, :4].reshape(-1, 32), squares[:, :, 4:].reshape(-1, 2, 16)

    def losses(layers: PyTree, rows: Array, _: Array) -> Array:
        logits, drawn = jnp.split(_apply(layers, left[rows]), [10], axis=1)
        errors = ((drawn.reshape(-1, 2, 16) - right[rows]) ** 2).sum(axis=2).mean(axis=0)
        return jnp.append(errors, _cross_entropy(logits, labels[rows]))

    return Network(_layers(rng, 32, 48, 3, 42), losses, len(images))


NETWORKS = {
    make.__name__: make for make in (two_digits, autoencoder, read_and_copy, lasso, three_tasks)
}
"""No setting was chosen on the last three."""


def by_adam(network: Network) -> Callable[[float, int], PyTree]:
    """From a rate and a seed to the ten networks, all trained in one compiled loop."""
    n_obj = len(network.on_minibatch(network.weights, jax.random.key(0)))
    shares = 0.05 + (1 - 0.05 * n_obj) * np.asarray(jmoead.weights.even(N_RUNS, n_obj), np.float32)

    def train(rate: Array, share: Array, key: Array) -> PyTree:
        optimizer = optax.adam(optax.cosine_decay_schedule(rate, STEPS))
        slope = jax.grad(lambda weights, key: share @ network.on_minibatch(weights, key))

        def step(carry: tuple, key: Array) -> tuple:
            change, state = optimizer.update(slope(carry[0], key), carry[1])
            return (optax.apply_updates(carry[0], change), state), None

        start = network.weights, optimizer.init(network.weights)
        return jax.lax.scan(step, start, jax.random.split(key, STEPS))[0][0]

    @jax.jit
    def run(rate: Array, seed: Array) -> PyTree:
        keys = jax.random.split(jax.random.key(seed), N_RUNS)
        return jax.vmap(train, (None, 0, 0))(rate, jnp.asarray(shares), keys)

    return run


def by_library(network: Network, by_default: bool = False) -> Callable[[int], PyTree]:
    """From a seed to the networks of `moead_gradient` or the default, from the same start."""
    variables = jax.tree.map(lambda leaf: Real(-5, 5, shape=leaf.shape), network.weights)
    problem = jmoead.Problem(network.on_minibatch, variables=variables, stochastic=True)
    algorithm = None if by_default else jmoead.moead_gradient(N_RUNS)
    start = ravel_pytree(network.weights)[0]

    def run(seed: int) -> PyTree:
        budget = N_RUNS * STEPS
        result = jmoead.minimize(
            problem, algorithm, evaluations=budget, seed=seed, initial=start[None]
        )
        return problem.decode(result.x)

    return run


def volume_ratio(f: np.ndarray, rivals: np.ndarray) -> float:
    """The hypervolume of f over the rival's, up to 1.1 of the ranges of the rival's front."""
    front = scoring.front_of(rivals)
    corner = front.min(axis=0) + 1.1 * np.ptp(front, axis=0)
    return scoring.hypervolume(f, corner) / scoring.hypervolume(front, corner)


def table(seeds: range, by_default: bool = False) -> Iterator[str]:
    """Markdown. Adam has the rate that does best on the first seed."""
    yield "| Network | Weights | Adam's rate | Hypervolume over Adam's (worst) | Seconds | Ratio |"
    yield "|---" * 6 + "|"
    for name, make in NETWORKS.items():
        network = make(np.random.default_rng(0))
        adam, ours = by_adam(network), by_library(network, by_default)
        trials = [network.on_all_rows(adam(rate, seeds[0])) for rate in RATES]
        rate = RATES[np.argmax([volume_ratio(f, np.vstack(trials)) for f in trials])]
        ratios, seconds = [], []
        for seed in seeds:
            (f, spent), (rivals, theirs) = (
                _timed(network, functools.partial(run, seed))
                for run in (ours, functools.partial(adam, rate))
            )
            ratios.append(volume_ratio(f, rivals))
            seconds.append((spent, theirs))
        spent, theirs = np.median(seconds[1:], axis=0)
        yield (
            f"| `{name}` | {ravel_pytree(network.weights)[0].size:,} | {rate} | "
            f"{np.median(ratios):.3f} ({min(ratios):.3f}) | {spent:.2g} / {theirs:.2g} | "
            f"{spent / theirs:.1f} |"
        )


def _timed(network: Network, train: Callable[[], PyTree]) -> tuple[np.ndarray, float]:
    start = time.perf_counter()
    networks = jax.block_until_ready(train())
    seconds = time.perf_counter() - start
    return network.on_all_rows(networks), seconds
