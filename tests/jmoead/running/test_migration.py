import copy
import functools
import inspect
import json
from pathlib import Path

import numpy as np
import pytest

import jmoead
from jmoead import Options, auto, constraints, minimize, moead_de, parts, variation
from jmoead.algorithms.registry import FACTORIES
from jmoead.engine.factory import recipe
from jmoead.results.npz import read_npz
from jmoead.running.migration import upgrade

AUTO_V1 = Path(__file__).parents[2] / "fixtures" / "checkpoints_v1" / "auto.npz"
FIRST_DEFAULT = functools.partial(constraints.epsilon_level, until=0.3)
CALLS_V2 = json.loads((AUTO_V1.parents[1] / "algorithms_v2.json").read_text())
"""Factories, options for N = 20, and how version 2 described what they made."""


@pytest.mark.parametrize("options", [{}, {"constraint_rule": FIRST_DEFAULT}])
def test_version_1_of_auto_keeps_every_number_and_fits_the_call_that_wrote_it(options):
    header, stored = read_npz(AUTO_V1, {"checkpoint": 4})
    arrays, wanted = copy.deepcopy(stored), recipe(auto(20, **options))
    upgrade(header, arrays, wanted)
    assert header["run"]["algorithm"] == wanted
    renamed = {
        "brood/roamers": "mating/global_rows",
        "brood": "mating",
        "elite/waiting": "archive/waiting/points",
        "elite/cursor": "archive/waiting/cursor",
        "elite": "archive",
        "archive/": "",
    }
    for old, array in stored.items():
        name = functools.reduce(lambda name, pair: name.replace(*pair), renamed.items(), old)
        np.testing.assert_array_equal(arrays[name][tuple(map(slice, array.shape))], array)


def test_version_1_of_auto_is_still_refused_to_another_rule(mixed, tmp_path):
    path = tmp_path / "run.npz"
    path.write_bytes(AUTO_V1.read_bytes())
    algorithm = auto(20, constraint_rule=constraints.feasibility_first)
    with pytest.raises(ValueError, match="another algorithm"):
        minimize(mixed(), algorithm, evaluations=3000, seed=range(4), checkpoint=path)
    assert path.read_bytes() == AUTO_V1.read_bytes()


def test_version_2_of_auto_starts_from_the_best_points_that_it_holds():
    header, arrays = read_npz(AUTO_V1.parents[1] / "checkpoints_v2" / "auto.npz", {"checkpoint": 4})
    held = [
        np.where(arrays[name][..., None] == 0, arrays[name.replace("violation", "f")], np.inf)
        for name in arrays
        if name.endswith("/violation")
    ]
    upgrade(header, arrays, recipe(auto(20)))
    records = arrays["state/search/adaptation/records/f"]
    np.testing.assert_array_equal(records.diagonal(axis1=1, axis2=2), np.hstack(held).min(axis=1))


@pytest.mark.parametrize(("name", "buffer"), [("moead_awa", "/waiting"), ("pa_lambda", "")])
def test_waiting_children_go_on_from_where_the_clock_put_them(name, buffer):
    header, arrays = read_npz(AUTO_V1.with_name(f"{name}.npz"), {"checkpoint": 4})
    waiting, header["step"] = arrays["state/search/adaptation/waiting/x"], 373
    upgrade(header, arrays, recipe(FACTORIES[name](20)))
    # 373 batches of 4 fill a ring of 20 rows 74 times, with 12 over.
    assert arrays[f"state/search/adaptation{buffer}/cursor"].tolist() == [12] * 4
    assert arrays[f"state/search/adaptation{buffer}/points/x"] is waiting


def upgraded(described, wanted):
    """The header alone, with no arrays but what the upgrade reads."""
    fixture = AUTO_V1.with_name(f"{described['name']}.npz")
    header, arrays = read_npz(fixture if fixture.exists() else AUTO_V1, {"checkpoint": 4})
    header["version"], header["run"]["algorithm"] = 2, copy.deepcopy(described)
    upgrade(header, arrays, wanted)
    return header["run"]["algorithm"]


@pytest.mark.parametrize("name", sorted({call[0] for call in CALLS_V2}))
def test_version_2_fits_the_call_that_wrote_it_and_no_other(name):
    calls = [call for call in CALLS_V2 if call[0] == name]
    for _, options, described in calls:
        for other, other_options, _ in CALLS_V2:
            wanted = recipe(FACTORIES[other](20, **other_options))
            is_same = (other, other_options) == (name, options)
            assert (upgraded(described, wanted) == wanted) == is_same


@pytest.mark.parametrize(
    ("name", "options"),
    [("moead_gm", {"mutation": variation.no_mutation}), ("moead_amr", {"reach": 0.99})],
)
def test_version_2_also_fits_a_call_that_spells_out_the_default_of_its_day(name, options):
    described = next(tree for other, _, tree in CALLS_V2 if other == name)
    spelled_out, printed = (
        recipe(FACTORIES[name](20, **o)) for o in (options, {"as_printed": True})
    )
    assert upgraded(described, spelled_out) == spelled_out
    assert upgraded(described, printed) != printed


def test_version_2_of_a_variant_fits_it_and_not_the_factory_whose_name_it_took():
    described = next(tree for name, _, tree in CALLS_V2 if name == "moead_de")
    paper = {"crossover": variation.differential, "repair": variation.between}
    wanted = recipe(parts.compose("moead_de", 20, paper))
    assert upgraded(described, wanted) == wanted
    shaken = described | {"adaptation": {"part": "Shake", "size": 0.05}}
    assert upgraded(shaken, recipe(moead_de(20))) != recipe(moead_de(20))


@pytest.mark.parametrize("name", FACTORIES)
def test_an_algorithm_is_stored_as_a_call_with_public_names_alone(name):
    stored = recipe(FACTORIES[name](20))
    public = {*inspect.signature(FACTORIES[name]).parameters, *Options.__annotations__}
    assert stored.pop("factory") == name
    assert set(stored) <= public
    assert set(inspect.signature(FACTORIES[name]).parameters) - {"options"} <= set(stored)
    modules = "constraints", "scalarizing", "variation", "weights"
    functions = {one for module in modules for one in getattr(jmoead, module).__all__}
    assert {value for value in stored.values() if isinstance(value, str)} <= functions


def test_a_default_that_is_spelled_out_makes_the_same_algorithm():
    assert recipe(moead_de(50)) == recipe(moead_de(50, n_neighbors=20, batch_size=50))
    assert recipe(moead_de(50)) != recipe(moead_de(50, mutation=variation.no_mutation))
