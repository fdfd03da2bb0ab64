import importlib.util
import pickle
import sys

import jax
import numpy as np
import pytest

import problems


def test_every_problem_is_described_in_one_line():
    assert len(problems.names()) == len(set(problems.names())) == 128
    assert all("\n" not in problems.describe(name) for name in problems.names())
    assert problems.describe("cf1") == "n_var=10, n_obj=2, constrained. Front of 21 points."


def test_sizes_follow_one_another_and_fixed_ones_may_be_repeated():
    assert problems.get("dtlz2", n_obj=5).n_var == 14
    assert problems.get("wfg4", n_obj=2, k=6).n_var == 26
    assert problems.get("zdt1", n_var=np.int64(5), n_obj=2).name == "zdt1"
    assert [problems.get("maf9", n_obj=m).n_constraints for m in (4, 5)] == [0, 1]


def test_equal_requests_share_their_compiled_code():
    traces = []
    lower = jax.jit(lambda problem: traces.append(1) or problem.lower)
    lower(problems.get("cf9"))
    lower(problems.get("cf9", n_var=10, n_obj=3))
    lower(pickle.loads(pickle.dumps(problems.get("cf9"))))
    assert len(traces) == 1
    assert problems.get("dtlz2").objectives == problems.get("dtlz2", n_var=12).objectives
    assert problems.get("dtlz2").objectives != problems.get("dtlz2", n_var=13).objectives


def test_a_later_switch_to_float64_is_respected():
    x = np.full((1, 3), 0.5)
    assert problems.get("tnk").upper.dtype == np.float32
    assert problems.get("uf1", n_var=3).evaluate(x).dtype == np.float32
    with jax.enable_x64():
        assert problems.get("uf1", n_var=3).evaluate(x).dtype == np.float64
        assert problems.get("tnk").upper[0].item() == np.pi


def test_changing_a_front_does_not_change_the_next_one():
    problems.true_front("zdt1")[:] = 0
    assert problems.true_front("zdt1").max() == 1


@pytest.mark.parametrize(
    ("name", "sizes", "error", "message"),
    [
        ("ZDT1", {}, ValueError, "Did you mean 'zdt1'"),
        ("nothing like it", {}, ValueError, "names"),
        (3, {}, TypeError, "string"),
        ("zdt1", {"k": 3}, ValueError, "no size 'k'; it takes n_var"),
        ("zdt1", {"n_obj": 3}, ValueError, "always has n_obj=2"),
        ("zdt1", {"n_var": 1}, ValueError, "zdt1: n_var must be at least 2"),
        ("zdt1", {"n_var": 2.5}, TypeError, "n_var must be an integer"),
        ("dtlz2", {"n_obj": 1}, ValueError, "n_obj must be at least 2"),
        ("dtlz2", {"n_var": 4, "n_obj": 5}, ValueError, "n_var must be at least 5"),
        ("dtlz5_im", {"I": 7}, ValueError, "I must lie between"),
        ("dtlz5_im", {"c": float("nan")}, ValueError, "c must be finite"),
        ("dascmop1", {"zeta": 2}, ValueError, "zeta=2.0"),
        ("mw4", {"n_var": 3}, ValueError, "at least 4"),
        ("uf8", {"n_var": 4}, ValueError, "at least 5"),
        ("cf6", {"n_var": 3}, ValueError, "at least 4"),
        ("wfg1", {"k": 3}, ValueError, "multiple"),
        ("wfg2", {"n_var": 9}, ValueError, "even"),
        ("wfg4", {"n_var": 4}, ValueError, "exceed k=4"),
        ("maf8", {"n_obj": 2}, ValueError, "at least 3"),
        ("maf14", {"n_var": 8}, ValueError, "n_var must be at least"),
    ],
)
@pytest.mark.parametrize("function", [problems.get, problems.true_front])
def test_bad_requests_name_their_cause(function, name, sizes, error, message):
    with pytest.raises(error, match=message):
        function(name, **sizes)


def test_bad_front_options_name_their_cause():
    with pytest.raises(ValueError, match="n_points must be at least 1"):
        problems.true_front("zdt1", 0)
    with pytest.raises(ValueError, match="choose from lattice_rays, area_uniform"):
        problems.true_front("dtlz2", spacing="arc_length")


def test_the_package_loads_under_another_name(monkeypatch):
    spec = importlib.util.spec_from_file_location("renamed_problems", problems.__file__)
    module = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "renamed_problems", module)
    monkeypatch.setitem(sys.modules, "problems", None)
    spec.loader.exec_module(module)
    assert module.get("maf13").n_var == 5
