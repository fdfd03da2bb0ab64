"""Train a predictor of returns by the portfolios that it leads to.

A linear model forecasts the returns of five assets from three market signals. Each forecast gives a
risk-return front of portfolios, and the loss is what those portfolios then really earn for their
risk. The model never sees an error in its forecasts. All data are synthetic.

    python examples/train_portfolio.py OUTPUT_FOLDER [--quick]
"""

import argparse
from pathlib import Path

import jax
import jax.numpy as jnp
import matplotlib.pyplot as plt
import numpy as np
import optax

import jmoead

N_ASSETS, N_SIGNALS, BATCH = 5, 3, 8
VOLATILITIES = np.linspace(1.0, 2.0, N_ASSETS)  # All returns and risks are in per cent.
COVARIANCE = np.outer(VOLATILITIES, VOLATILITIES) * (0.2 + 0.8 * np.eye(N_ASSETS))
TRUE_MODEL = np.random.default_rng(0).normal(0, 0.5, (N_SIGNALS, N_ASSETS))
DIRECTIONS = np.array([[0.04, 1], [0.1, 1], [0.17, 1], [0.25, 1], [0.35, 1]])
IDEAL = np.array([0.0, 4.0])  # No risk, and a return out of reach
WORST = np.array([2.0, 0.0])


def risk_and_return(holdings: jax.Array, returns: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The standard deviation and the mean of a portfolio's return. The rest is held as cash."""
    return jnp.sqrt(holdings @ COVARIANCE @ holdings + 1e-4), holdings @ returns


PORTFOLIO = jmoead.Problem(
    risk_and_return,
    np.zeros(N_ASSETS),
    np.ones(N_ASSETS),
    constraints=lambda holdings, returns: holdings.sum() - 1,
    maximize=[False, True],
    params=np.zeros(N_ASSETS),
)


def forecast(model: jax.Array, signals: jax.Array) -> jax.Array:
    """Expected returns, between 0 and 2 per cent."""
    return 1 + jnp.tanh(signals @ model)


def realized_front(model: jax.Array, signals: jax.Array, returns: jax.Array) -> jax.Array:
    """Choose portfolios by the forecast, and score them by the returns that came."""
    believed = PORTFOLIO.with_params(forecast(model, signals))
    points = jmoead.pareto_points(believed, DIRECTIONS, IDEAL, evaluations=1_000)
    return PORTFOLIO.with_params(returns).evaluate(points.x)


def loss(model: jax.Array, signals: jax.Array, returns: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The mean hypervolume of the realised fronts, negated; and those fronts."""
    fronts = jax.vmap(realized_front, (None, 0, 0))(model, signals, returns)
    return -jmoead.indicators.hypervolume(fronts, WORST, maximize=[False, True]).mean(), fronts


loss_and_gradient = jax.jit(jax.value_and_grad(loss, has_aux=True))


def draw_days(random: np.random.Generator, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """A batch of signals and the returns that follow them."""
    signals = random.normal(size=(BATCH, N_SIGNALS))
    return signals, 1 + np.tanh(signals @ TRUE_MODEL) + random.normal(0, noise, (BATCH, N_ASSETS))


def train(steps: int) -> tuple[list[float], dict[str, tuple[float, np.ndarray]]]:
    """The learning curve, and the hypervolume and mean front of three models, on held-out days."""
    random = np.random.default_rng(1)
    held_out = [draw_days(random, noise=0) for _ in range(2)]

    def score(model: jax.Array) -> tuple[float, np.ndarray]:
        losses, fronts = zip(
            *(loss_and_gradient(model, *days)[0] for days in held_out), strict=True
        )
        return -float(np.mean(losses)), np.mean(fronts, axis=(0, 1))

    model, optimizer = jnp.zeros((N_SIGNALS, N_ASSETS)), optax.adam(0.03)
    state, scores = optimizer.init(model), [score(model)]
    for _ in range(steps):
        _, gradient = loss_and_gradient(model, *draw_days(random, noise=0.2))
        update, state = jax.jit(optimizer.update)(gradient, state)
        model = optax.apply_updates(model, update)
        scores.append(score(model))
    models = {"untrained": scores[0], "trained": scores[-1], "true": score(jnp.array(TRUE_MODEL))}
    return [volume for volume, _ in scores], models


def plot(curve: list[float], models: dict[str, tuple[float, np.ndarray]], path: Path) -> None:
    """Draw the realised fronts and the learning curve."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    for (name, (_, front)), style in zip(models.items(), ["C7o-", "C0o-", "k--"], strict=True):
        left.plot(*front.T, style, label=f"{name} model")
    left.set(xlabel="Risk (%)", ylabel="Return (%)", title="Mean realised front, held-out days")
    left.legend()
    right.plot(curve, label="in training")
    right.axhline(models["true"][0], color="k", linestyle="--", label="true model")
    right.set(xlabel="Step of Adam", ylabel="Mean hypervolume", title="Learning, held-out days")
    right.legend(loc="lower right")
    figure.savefig(path, dpi=120)
    plt.close(figure)


def main() -> None:
    """Train, report and plot."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("output", type=Path, help="folder for the plot")
    parser.add_argument("--quick", action="store_true", help="take fewer steps")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    curve, models = train(12 if arguments.quick else 80)
    print(f"hypervolume: {curve[0]:.3f} -> {curve[-1]:.3f}")
    print(f"with the true model: {models['true'][0]:.3f}")
    plot(curve, models, arguments.output / "train_portfolio.png")


if __name__ == "__main__":
    main()
