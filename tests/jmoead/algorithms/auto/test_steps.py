import jax
import numpy as np

from jmoead.algorithms.auto.steps import BANDS, Steps

after = jax.jit(Steps.after)
BATCH = 2000


def share_near(steps, length):
    return np.mean(np.abs(np.log(steps.planned / length)) < 0.03)


def test_a_step_that_gained_is_tried_again_and_outlasts_gains_of_other_lengths():
    steps, rows = Steps.untried(BATCH), np.arange(BATCH)
    row = np.abs(steps.planned - 0.06).argmin()  # Far from the untried middle of its band.
    length = steps.planned[row]
    # By chance, 0.06 of the 8 e-folds that steps span would be hit: under one in a hundred.
    assert share_near(after(steps, jax.random.key(0), np.zeros(BATCH)), length) < 0.02
    steps = after(steps, jax.random.key(0), 1.0 * (rows == row))
    assert share_near(steps, length) > 0.1

    for seed in range(200):
        steps = after(steps, jax.random.key(seed), np.where(steps.planned < 1e-3, 1e-6, 0))
    assert length in steps.proven


def test_without_gains_every_length_keeps_being_tried():
    steps = Steps.untried(BATCH)
    for seed in range(50):
        steps = after(steps, jax.random.key(seed), np.zeros(BATCH))
    counts, _ = np.histogram(steps.planned, np.geomspace(2e-4, 0.5, BANDS + 1))
    assert counts.min() > BATCH / BANDS / 2
