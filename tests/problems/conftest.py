import numpy as np
import pytest

BATCH = 1024


@pytest.fixture(scope="session")
def evaluate():
    """Objectives and constraints through batches of one size, so that each compiles once."""

    def in_batches(function, x):
        padded = np.resize(x, (-(-len(x) // BATCH), BATCH, x.shape[1]))
        return np.concatenate([function(batch) for batch in padded])[: len(x)]

    def evaluate(problem, x):
        x = np.asarray(x, dtype=float)
        f = in_batches(problem.evaluate, x)
        if not problem.n_constraints:
            return f, np.empty((len(x), 0))
        return f, in_batches(problem.evaluate_constraints, x)

    return evaluate
