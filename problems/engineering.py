"""Engineering designs with badly scaled objectives.

re24 and re37 are from the RE suite (Tanabe and Ishibuchi, 2020); the others follow pymoo's
definitions. Their fronts are spread evenly after dividing each objective by its range.
"""

import numpy as np

from ._benchmark import Benchmark, box
from ._fronts import curve
from ._search import searched_surface, traced_curve
from ._shapes import AnyArray, columns, entries

__all__ = ["re24", "re37", "truss2d", "welded_beam", "carside"]  # noqa: RUF022


def re24() -> Benchmark:
    """Hatch cover: weight against the violation of four design limits."""

    def objectives(x: AnyArray) -> AnyArray:
        flange, height = entries(x)
        modulus, bending = 700_000, 4500 / (flange * height)
        loads = columns(
            bending / 700,
            1800 / height / 450,
            562_000 / (modulus * flange * height**2) / 1.5,
            bending / (modulus * flange**2 / 100),
        )
        excess = x.__array_namespace__().maximum(loads - 1, 0)
        return columns(flange + 120 * height, excess.sum(axis=-1))

    def designs(t: np.ndarray) -> np.ndarray:
        """Thicken the cheap flange, then raise the beam, keeping only the flange that it needs."""
        height = 0.5 + 3.5 * np.maximum(t - 1, 0)
        return columns(np.minimum(0.5 + 3.5 * np.minimum(t, 1), 4500 / 700 / height), height)

    front = curve(lambda t: objectives(designs(t)), [(0, 2)], rescale=True)
    return Benchmark(objectives, 2, (np.array([0.5, 0.5]), np.array([4.0, 50.0])), front)


# One row per term: 1, a, b, c, d, aa, ab, bb, ac, bc, cc, ad, bd, cd, dd.
_INJECTOR_COEFFICIENTS = (
    (0.692, 0.153, 0.370),
    (0.477, -0.322, -0.205),
    (-0.687, 0.396, 0.0307),
    (-0.080, 0.424, 0.108),
    (-0.065, 0.0226, 1.019),
    (-0.167, 0.175, -0.135),
    (-0.0129, 0.0185, 0.0141),
    (0.0796, -0.0701, 0.0998),
    (-0.0634, -0.251, 0.208),
    (-0.0257, 0.179, -0.0301),
    (0.0877, 0.015, -0.226),
    (-0.0521, 0.0134, 0.353),
    (0.00156, 0.0296, 0.0),
    (0.00198, 0.0752, -0.0497),
    (0.0184, 0.0192, -0.423),
)


def re37() -> Benchmark:
    """Rocket injector: three response surfaces."""

    def objectives(x: AnyArray) -> AnyArray:
        a, b, c, d = variables = entries(x)
        products = [variables[i] * variables[j] for j in range(4) for i in range(j + 1)]
        terms = [1, *variables, *products]
        f1, f2, f3 = (
            sum(coefficient * term for coefficient, term in zip(column, terms, strict=True))
            for column in zip(*_INJECTOR_COEFFICIENTS, strict=True)
        )
        cubic = a * a * (0.202 * b - 0.281 * c) - b * b * (0.342 * a + 0.245 * c)
        return columns(f1, f2, f3 + cubic + 0.281 * b * c * (c - a) - 0.184 * a * d * d)

    return Benchmark(objectives, 3, box(4), searched_surface(objectives, None, box(4)))


def truss2d() -> Benchmark:
    """Two-bar truss: volume against stress.

    The cross-sections start at 1e-6, not 0, which keeps the stress finite and excludes no feasible
    design.
    """
    most_stress, most_area = 1e5, 0.01

    def objectives(x: AnyArray) -> AnyArray:
        xp = x.__array_namespace__()
        long_area, short_area, height = entries(x)
        long_bar, short_bar = xp.sqrt(16 + height**2), xp.sqrt(1 + height**2)
        stress = xp.maximum(20 * long_bar / long_area, 80 * short_bar / short_area) / height
        return columns(long_area * long_bar + short_area * short_bar, stress)

    def designs(t: np.ndarray) -> np.ndarray:
        """Stress both bars equally: thicken them at height 2, then raise the truss to 3."""
        area, height = most_area * np.minimum(t, 1), 1 + np.maximum(t, 1)
        return columns(area / 4 * np.sqrt((16 + height**2) / (1 + height**2)), area, height)

    thinnest = 40 * np.sqrt(5) / most_stress / most_area
    front = curve(lambda t: objectives(designs(t)), [(thinnest, 2)], rescale=True)
    bounds = np.array([1e-6, 1e-6, 1]), np.array([most_area, most_area, 3])
    return Benchmark(objectives, 2, bounds, front, lambda x: objectives(x)[1:] - most_stress)


def welded_beam() -> Benchmark:
    """Welded beam: cost against deflection."""
    load, overhang = 6000, 14

    def objectives(x: AnyArray) -> AnyArray:
        weld, length, height, width = entries(x)
        cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (overhang + length)
        return columns(cost, 2.1952 / (width * height**3))

    def constraints(x: AnyArray) -> AnyArray:
        xp = x.__array_namespace__()
        weld, length, height, width = entries(x)
        throat_area = 2**0.5 * weld * length
        radius = xp.sqrt(length**2 + (weld + height) ** 2) / 2
        polar_moment = throat_area * (length**2 / 12 + (weld + height) ** 2 / 4)
        direct = load / throat_area
        torsion = load * (overhang + length / 2) * radius / polar_moment
        shear = xp.sqrt(direct**2 + torsion**2 + direct * torsion * length / radius)
        bending = 6 * load * overhang / (width * height**2)
        buckling_load = 64746.022 * (1 - 0.0282346 * height) * height * width**3
        return columns(
            shear / 13_600 - 1,
            bending / 30_000 - 1,
            (weld - width) / 4.875,
            1 - buckling_load / load,
        )

    bounds = np.array([0.125, 0.1, 0.1, 0.125]), np.array([5.0, 10, 10, 5])
    front = traced_curve(objectives, constraints, bounds)
    return Benchmark(objectives, 2, bounds, front, constraints)


def carside() -> Benchmark:
    """Car side impact: weight against pubic force and the speed of the B-pillar and door."""

    def pubic_force_and_speeds(x: AnyArray) -> tuple[AnyArray, AnyArray, AnyArray]:
        x1, x2, x3, x4, x5, x6, x7 = entries(x)
        return (
            4.72 - 0.5 * x4 - 0.19 * x2 * x3,
            10.58 - x2 * (0.674 * x1 + 0.67275),
            16.45 - 0.489 * x3 * x7 - 0.843 * x5 * x6,
        )

    def objectives(x: AnyArray) -> AnyArray:
        weight = 1.98 + (x * np.array([4.9, 6.67, 6.98, 4.01, 1.78, 1e-5, 2.73])).sum(axis=-1)
        force, pillar, door = pubic_force_and_speeds(x)
        return columns(weight, force, (pillar + door) / 2)

    def constraints(x: AnyArray) -> AnyArray:
        x1, x2, x3, x4, x5, x6, x7 = entries(x)
        abdomen_load = 1.16 - 0.3717 * x2 * x4 - 0.0092928 * x3
        chest_criteria = (
            0.261 - 0.06486 * x1 + 0.0154464 * x6 + 0.0144 * x3 * x5
            - x2 * (0.0159 * x1 + 0.019 * x7),
            0.214 - 0.0587118 * x1 + 0.030408 * x3 + x5 * (0.00817 - 0.00364 * x6)
            + x2 * (0.03099 * x6 - 0.018 * (x2 + x7)),
            0.74 + x2 * (0.227 * x2 - 0.61) - 0.031296 * x3 - 0.031872 * x7,
        )  # fmt: skip
        rib_deflections = (
            28.98 + 3.818 * x3 - 4.2 * x1 * x2 + 1.27296 * x6 - 2.68065 * x7,
            35.31728 + 2.95 * x3 - x2 * (5.057 * x1 + 3.795) - 3.4431 * x7,
            46.36 - 9.9 * x2 - 4.4505 * x1,
        )
        values = columns(
            abdomen_load, *chest_criteria, *rib_deflections, *pubic_force_and_speeds(x)
        )
        return values / np.array([1, 0.32, 0.32, 0.32, 32, 32, 32, 4, 9.9, 15.7]) - 1

    bounds = (
        np.array([0.5, 0.45, 0.5, 0.5, 0.875, 0.4, 0.4]),
        np.array([1.5, 1.35, 1.5, 1.5, 2.625, 1.2, 1.2]),
    )
    front = searched_surface(objectives, constraints, bounds)
    return Benchmark(objectives, 3, bounds, front, constraints)
