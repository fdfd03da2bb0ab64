"""Evaluating a Pareto set, written here from the papers, must give the front and all of it."""

import re

import moocore
import numpy as np
import pytest
from scipy.spatial import KDTree

import problems

pytestmark = pytest.mark.usefixtures("quick_compilation")

NUMERICAL = {"re37", "welded_beam", "carside"}
ON_EDGES = [name for name in problems.names() if re.match(r"mw|\w+cmop|c\ddtlz", name)]
WFG_OF_MAF = {"maf10": "wfg1", "maf11": "wfg2", "maf12": "wfg9"}


def positions(n_dim):
    if n_dim == 2:
        side = np.linspace(0, 1, 181)
        return np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    near_ends = np.geomspace(1e-14, 0.05, 2000)
    return np.concatenate([np.linspace(0, 1, 12_001), near_ends, 1 - near_ends])[:, None]


def filled(position, n_var, value):
    return np.hstack([position, np.full((len(position), n_var - position.shape[1]), value)])


def cec2009_set(name, n, u):
    x1, j = u[:, :1], np.arange(u.shape[1] + 1, n + 1)
    phi = 6 * np.pi * x1 + j * np.pi / n
    spiral = np.where(j % 2, np.cos(phi), np.sin(phi))
    target = {
        "uf2": (0.3 * x1**2 * np.cos(4 * phi) + 0.6 * x1) * spiral,
        "cf2": np.where(j % 2, np.sin(phi), np.cos(phi)),
        "cf7": spiral,
        **dict.fromkeys(["cf5", "cf6"], 0.8 * x1 * spiral),
        **dict.fromkeys(["uf3", "cf1"], x1 ** (0.5 + 1.5 * (j - 2) / (n - 2))),
    }.get(name, np.sin(phi))
    if u.shape[1] == 2:
        target = 2 * u[:, 1:] * np.sin(2 * np.pi * x1 + j * np.pi / n)
    if name in ("cf4", "cf5"):
        target[:, :1] += np.where(x1 > 0.75, 1, np.maximum(x1 / 2 - 0.25, 0))
    if name in ("cf6", "cf7"):
        target[:, :1] += np.sqrt(np.maximum((1 - x1) / 2 - (1 - x1) ** 2, 0))
        target[:, 2:3] += np.sqrt(np.maximum(np.sqrt(1 - x1) / 4 - (1 - x1) / 2, 0))
    return np.hstack([u, target])


def wfg_set(name, n, u):
    """For one position variable per objective: undo the transitions, last first."""

    def exponent(others):
        z, a = others.mean(axis=1), 0.98 / 49.98
        return 0.02 + 49.98 * (a - (1 - 2 * z) * np.abs(np.floor(0.5 - z) + a))

    k = u.shape[1]
    if name == "wfg1":
        u = u**50
    elif name in ("wfg5", "wfg9"):
        u = 0.35 + 0.001 * u
    elif name.startswith("wfg4"):
        e = np.linspace(0, 0.5, 100_001)
        value = (1 + np.cos(122 * np.pi * (0.5 - e)) + 40 * e**2) / 12
        rising = value == np.maximum.accumulate(value)
        u = 0.35 + 1.3 * np.interp(np.sqrt(u), np.sqrt(value[rising]), e[rising])
    y = filled(u, n, 0.35)
    for j in {"wfg7": range(k)[::-1], "wfg9": range(n - 1)[::-1], "wfg8": range(k, n)}.get(
        name, []
    ):
        y[:, j] **= 1 / exponent(y[:, :j] if name == "wfg8" else y[:, j + 1 :])
    return y * 2 * np.arange(1, n + 1)


def small_set(name):
    t = positions(1)[:, 0]
    one, (a, b) = np.ones_like(t), positions(2).T
    match name:
        case "sch1":
            return 2 * t[:, None]
        case "bnh":
            return np.column_stack([5 * t, np.minimum(5 * t, 3)])
        case "tnk":
            radius = np.sqrt(1 + 0.1 * np.cos(8 * np.pi * t))
            return np.column_stack([radius * np.sin(np.pi / 2 * t), radius * np.cos(np.pi / 2 * t)])
        case "osy":
            edges = [(5, 1, 1 + 4 * t, 5), (5, 1, 1 + 4 * t, 1), (4 + t, (2 + t) / 3, 1, 1)]
            edges += [(0, 2, 1 + 4 * t, 1), (t, 2 - t, 1, 1)]
            parts = [[x1, x2, x3, 0, x5, 0] for x1, x2, x3, x5 in edges]
            return np.vstack([np.column_stack([one * x for x in part]) for part in parts])
        case "vnt2":
            return np.column_stack([0.5 + 2.5 * a, 1.8 * b - 1.1])
        case "maf8" | "maf9":
            return np.column_stack([a * (2 * b - 1) * 0.75**0.5, 1 - 1.5 * a])
        case "re24":
            height = 0.5 + 3.5 * t
            thickening = np.column_stack([0.5 + 3.5 * t, one / 2])
            return np.vstack(
                [thickening, np.column_stack([np.minimum(4, 45 / 7 / height), height])]
            )
        case "truss2d":
            area, y = np.append(0.0005 * 20**t, one / 100), np.append(2 * one, 2 + t)
            return np.column_stack([area / 4 * np.sqrt((16 + y**2) / (1 + y**2)), area, y])
    return None


def pareto_set(name, n, m):
    """A dense sample of a set that holds the Pareto set, and little else."""
    if (x := small_set(name)) is not None:
        return x
    u = positions(1 if name in ("dtlz5", "dtlz6", "maf6") else min(m - 1, 2))
    j, x1 = np.arange(u.shape[1] + 1, n + 1), u[:, :1]
    if name.startswith(("uf", "cf", "maf13")):
        return cec2009_set(name, n, u)
    if name.startswith("wfg") or name in WFG_OF_MAF:
        return wfg_set(WFG_OF_MAF.get(name, name), n, u)
    if name.startswith("glt"):
        return np.hstack([u, np.sin(2 * np.pi * x1 + (j - 1) * np.pi / n)])
    if name == "maf14":
        in_rosenbrock_blocks = (j >= 3 + 2 * 5) & (j < 3 + 2 * (5 + 14))
        return np.hstack([u, (10 * x1 + in_rosenbrock_blocks) / (1 + j / n)])
    if name == "maf15":
        return np.hstack([u, 10 * x1 / (1 + np.cos(np.pi * j / (2 * n)))])
    if name in ("dtlz4", "dtlz4_im", "maf5"):
        u = u**0.01
    if name == "amr_f1":
        u = 2 * u - 1
    at_zero = ("zdt", "mzdt", "qi_f1", "amr_f1", "dtlz6", "dtlz7", "maf7")
    return filled(u, n, 0.0 if name.startswith(at_zero) else 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(set(problems.names()) - NUMERICAL - set(ON_EDGES)))
def test_the_pareto_set_evaluates_to_the_front(name, float64, evaluate):
    sizes = {}
    if name.startswith("wfg"):
        sizes = {"n_var": 11, "k": 1} if len(name) == 5 else {"n_var": 12, "k": 2}
    problem, front = problems.get(name, **sizes), problems.true_front(name, **sizes)
    x = pareto_set(name, problem.n_var, problem.n_obj)
    assert (x >= np.asarray(problem.lower) - 1e-12).all()
    assert (x <= np.asarray(problem.upper) + 1e-12).all()
    f, g = evaluate(problem, x)
    if name in ("wfg1", "maf10"):
        f -= f.min(axis=0)  # round-off to the power 0.02 leaves a constant distance
    f, front = f[(g <= 1e-7).all(axis=1)] / np.ptp(front, axis=0), front / np.ptp(front, axis=0)

    # The tolerances are the coarseness of the two samples.
    reached, covered = (2e-3, 2e-3) if problem.n_obj == 2 else (2e-2, 4e-2)
    if name in ("wfg2", "maf11"):
        reached *= 2  # on its steep flanks one step of the grid is 0.07 long
    assert KDTree(f).query(front)[0].max() < reached
    best = f[moocore.is_nondominated(f)]
    assert moocore.epsilon_additive(front, ref=best[:: 1 + len(best) // 3000]) < covered
    assert moocore.is_nondominated(np.vstack([front, best + 1e-4]))[: len(front)].all()


def best_rest(name, x):
    """The values of all variables at which the distance to the unconstrained front is least."""
    x1, j, n = x[:, :1], np.arange(1, x.shape[1] + 1), x.shape[1]
    suite, number = re.fullmatch(r"(.*?)(\d+)", name).groups()
    match suite, int(number):
        case "mw", 1 | 4 | 5 | 9 | 12:
            return (0.5 + (j - 1) / (2 * n)) ** (1 / (n - 2 - (name == "mw4")))
        case "mw", 2 | 6 | 8 | 10 | 13:
            return (j - 1) / n
        case "mw", _:
            return 1 - (np.roll(x, 1, axis=1) - 0.5) ** 2
        case "lircmop", 2 | 3 | 4:
            return x1
        case "lircmop", number if number < 13:
            angle = np.pi / 2 * x1 * (1 if number == 1 else j / n)
            return np.where(j % 2, np.sin(angle), np.cos(angle))
        case "dascmop", 1 | 2 | 3:
            return np.sin(np.pi / 2 * x1)
        case "dascmop", 9:
            return np.cos(np.pi / 4 * j / n * (x1 + x[:, 1:2]))
    return 0.5


def designs(name, problem, u):
    """Map a cube to designs: the positions, and then how far odd and even variables stray."""
    k, upper = problem.n_obj - 1, float(problem.upper[0])
    power = {"mw10": 1 / problem.n_var, "c3dtlz4": 0.01}.get(name, 1)
    x = filled(upper * u[:, :k] ** power, problem.n_var, 0.5)
    farthest = 0.01 if re.match("dascmop[4-8]", name) else 0.5 if name == "c3dtlz4" else 0.25
    stray = farthest * u[:, k + np.arange(problem.n_var) % (u.shape[1] - k)] ** 0.5
    for _ in range(problem.n_var if name in ("mw3", "mw7", "mw11", "mw14") else 1):
        best = best_rest(name, x)
        x[:, k:] = np.clip(best + np.where(best < 0.3, stray, -stray), 0, upper)[:, k:]
    return x


@pytest.mark.slow
@pytest.mark.parametrize("name", ON_EDGES)
def test_a_front_on_constraints_is_reached_and_not_beaten(name, float64, evaluate):
    """Scatter designs, and close in on points of the front by Newton's steps, until all are hit."""
    problem, front, rng = problems.get(name), problems.true_front(name), np.random.default_rng(0)
    targets, feasible = problems.true_front(name, 64), []
    n_dim = problem.n_obj + (name.startswith("lircmop") and problem.n_obj == 2)

    def misses(u):
        f, g = evaluate(problem, designs(name, problem, np.clip(u, 0, 1).reshape(-1, n_dim)))
        feasible.append(f[(g <= 0).all(axis=1)])
        goals = np.pad(targets, [(0, 0), (0, g.shape[1])])[:, None]
        # A violation counts little, or it would bar the way.
        return np.hstack([f, np.maximum(g, 0) / 100]).reshape(*u.shape[:2], -1) - goals

    def nearest(u):
        miss = np.linalg.norm(misses(u), axis=2)
        u = np.broadcast_to(np.clip(u, 0, 1), (*miss.shape, n_dim))
        return u[np.arange(len(u)), miss.argmin(axis=1), None], miss.min(axis=1)

    def close_in():
        u, miss = nearest(rng.uniform(-0.1, 1.1, (1, 1000, n_dim)))
        for _ in range(12):
            here, nudge = misses(u), np.where(u > 0.5, -1e-7, 1e-7)
            slopes = (misses(u + nudge * np.eye(n_dim)) - here) / nudge.mT
            is_held = np.where(here @ slopes.mT < 0, u == 1, u == 0)
            newton = -here @ np.linalg.pinv(slopes * ~is_held.mT)
            u, miss = nearest(u + newton * np.geomspace(1, 1e-3, 16)[:, None])
        return miss

    for _ in range(100):
        if not len(targets := targets[close_in() > 2e-5]):
            break
    assert targets.tolist() == []
    best = moocore.filter_dominated(np.vstack(feasible))
    covered = 4e-3 if problem.n_obj == 2 else 8e-2
    assert moocore.epsilon_additive(front, ref=best[:: 1 + len(best) // 3000]) < covered
    assert moocore.is_nondominated(np.vstack([front, best + 1e-4]))[: len(front)].all()
