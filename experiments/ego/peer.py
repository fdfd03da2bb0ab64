"""Optuna's samplers at their defaults. They need `pip install optuna torch`."""

from typing import Any

import numpy as np

import jmoead


def by_optuna(sampler: str, problem: jmoead.Problem, evaluations: int, seed: int) -> np.ndarray:
    """The objectives of every feasible trial of `GPSampler` or `TPESampler`."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    box = np.column_stack([problem.lower, problem.upper]).tolist()
    feasible = []

    def objective(trial: Any) -> list[float]:
        x = [
            trial.suggest_int(name, int(low), int(high))
            if is_whole
            else trial.suggest_float(name, low, high)
            for name, is_whole, (low, high) in zip(
                problem.signature.variable_names, problem.signature.integer, box, strict=True
            )
        ]
        f, g = problem.evaluate_both(x)
        for number, value in enumerate(g.tolist()):
            trial.set_constraint(f"g{number}", value)
        if (g <= 0).all():
            feasible.append(f)
        return f.tolist()

    study = optuna.create_study(
        directions=["minimize"] * problem.n_obj,
        sampler=getattr(optuna.samplers, sampler)(seed=seed),
    )
    study.optimize(objective, n_trials=evaluations)
    return np.array(feasible)
