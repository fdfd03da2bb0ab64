import copy
import functools
from pathlib import Path

import numpy as np
import pytest

from jmoead import auto, constraints, minimize
from jmoead.engine.settings import describe
from jmoead.model.npz import read_npz
from jmoead.running.migration import upgrade

AUTO_V1 = Path(__file__).parents[2] / "fixtures" / "checkpoints_v1" / "auto.npz"
FIRST_DEFAULT = functools.partial(constraints.epsilon_level, until=0.3)


@pytest.mark.parametrize("options", [{}, {"constraint_rule": FIRST_DEFAULT}])
def test_version_1_of_auto_keeps_every_number_and_fits_the_call_that_wrote_it(options):
    header, stored = read_npz(AUTO_V1, "checkpoint", 1)
    arrays, wanted = copy.deepcopy(stored), describe(auto(20, **options))
    upgrade(header, arrays, wanted)
    assert header["run"]["algorithm"] == wanted
    for name, array in stored.items():
        np.testing.assert_array_equal(arrays[name][tuple(map(slice, array.shape))], array)


def test_version_1_of_auto_is_still_refused_to_another_rule(mixed, tmp_path):
    path = tmp_path / "run.npz"
    path.write_bytes(AUTO_V1.read_bytes())
    algorithm = auto(20, constraint_rule=constraints.feasibility_first)
    with pytest.raises(ValueError, match="another algorithm"):
        minimize(mixed(), algorithm, evaluations=3000, seed=range(4), checkpoint=path)
    assert path.read_bytes() == AUTO_V1.read_bytes()


def test_version_2_of_auto_starts_from_the_best_points_that_it_holds():
    header, arrays = read_npz(AUTO_V1.parents[1] / "checkpoints_v2" / "auto.npz", "checkpoint", 2)
    held = [
        np.where(arrays[name][..., None] == 0, arrays[name.replace("violation", "f")], np.inf)
        for name in arrays
        if name.endswith("/violation")
    ]
    upgrade(header, arrays, describe(auto(20)))
    records = arrays["state/search/adaptation/elite/records/f"]
    np.testing.assert_array_equal(records.diagonal(axis1=1, axis2=2), np.hstack(held).min(axis=1))
