"""Running every algorithm on every problem."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from jmoead import _checks
from jmoead.algorithms.registry import factory_named
from jmoead.comparison.cell import Cell
from jmoead.comparison.comparison import Comparison
from jmoead.comparison.references import Reference, given_reference, score, true_reference
from jmoead.comparison.scoring import INDICATORS, front_of
from jmoead.engine.algorithm import Algorithm
from jmoead.engine.state import make_setup
from jmoead.files import catalog
from jmoead.problem.problem import Problem
from jmoead.results.atomic import PathLike
from jmoead.results.text_table import printable
from jmoead.running.progress import tasks_shown
from jmoead.running.seeds import MAX_SEEDS

Algorithms = str | Algorithm | Iterable[str | Algorithm] | Mapping[str, str | Algorithm]
Problems = str | Problem | Iterable[str | Problem] | Mapping[str, str | Problem]

Item = TypeVar("Item", Algorithm, Problem)


def compare(
    algorithms: Algorithms,
    problems: Problems,
    *,
    evaluations: int = 25_000,
    seeds: int | Iterable[int] = 30,
    pop_size: int | None = None,
    indicator: str = "igd",
    references: Mapping[str, ArrayLike] | ArrayLike | None = None,
    baseline: str | None = None,
    directory: PathLike | None = None,
    progress: bool = False,
) -> Comparison:
    """Run every algorithm on every problem with every seed, and score each run's front.

    Args:
        algorithms: Names, algorithms, or a dict of either by label.
        problems: Names of benchmarks, problems, or a dict of either by label.
        evaluations: The budget of each run.
        seeds: How many, counting from 0, or the seeds themselves.
        pop_size: For the algorithms given by name.
        indicator: "igd", "igd_plus", "gd" or "hypervolume".
        references: Reference sets of shape (k, n_obj) by problem label, or one for all problems.
            For hypervolume a set gives the scale, and a single point is the reference point. A
            benchmark defaults to its true front, any other problem to the merged front of all runs.
        baseline: The label of the algorithm that the others are tested against; by default the
            first.
        directory: Where to keep each finished cell. A later call runs only those that are missing.
        progress: Whether to show a bar on standard error.

    Returns:
        The scores of all runs. Print them for a table with significance marks.

    Raises:
        ValueError: If a name, label, size or reference is wrong. Nothing has run by then.

    Example:
        >>> algorithms = {"first": jmoead.moead_de(20), "twin": jmoead.moead_de(20)}
        >>> table = jmoead.compare(algorithms, "zdt1", evaluations=2000, seeds=3)
        >>> table.values.shape  # Problems, algorithms, seeds.
        (1, 2, 3)
        >>> table.mean_ranks  # Equal algorithms with equal seeds tie.
        {'first': 1.5, 'twin': 1.5}
    """
    if indicator not in INDICATORS:
        raise _checks.unknown_name("indicator", indicator, INDICATORS)
    sizes = {} if pop_size is None else {"pop_size": pop_size}
    columns = _labelled(algorithms, Algorithm, lambda name: factory_named(name)(**sizes))
    rows = _labelled(problems, Problem, catalog.get)
    baseline = next(iter(columns)) if baseline is None else baseline
    if baseline not in columns:
        raise _checks.unknown_name("baseline", baseline, columns)
    budget, numbers = _budget(evaluations, columns, rows, pop_size), _seeds(seeds)
    targets = _references(references, rows, indicator)
    folder = None if directory is None else Path(directory).expanduser()
    cells = {
        (row, column): Cell(algorithm, problem, budget, numbers)
        for row, problem in rows.items()
        for column, algorithm in columns.items()
    }
    if folder is not None:
        for cell in cells.values():
            cell.path(folder)  # Settle every key before a run can change a function's own data.

    fronts: dict[str, list[np.ndarray]] = {row: [] for row in rows}
    with tasks_shown(len(cells), progress) as showing:
        for (row, column), cell in cells.items():
            with showing(printable(f"{column} on {row}")):
                runs, signs = cell.runs(folder), rows[row].signature.signs
            fronts[row] += [front_of(f[mask] * signs) for f, mask in zip(*runs[:2], strict=True)]

    scored = {row: score(fronts[row], targets[row], indicator) for row in rows}
    shape = len(rows), len(columns), len(numbers)
    return Comparison(
        problems=tuple(rows),
        algorithms=tuple(columns),
        indicator=indicator,
        values=np.reshape([values for values, _ in scored.values()], shape),
        empty=np.reshape([[not len(front) for front in fronts[row]] for row in rows], shape),
        baseline=baseline,
        notes=_notes({row: note for row, (_, note) in scored.items()}),
    )


def _labelled(items: object, kind: type, build: Callable[[str], Item]) -> dict[str, Item]:
    noun = kind.__name__.lower()
    if isinstance(items, str) or not isinstance(items, Iterable):
        items = [items]
    pairs = items.items() if isinstance(items, Mapping) else [(None, item) for item in items]
    labelled: dict[str, Item] = {}
    for label, item in pairs:
        built = build(item) if isinstance(item, str) else item
        if not isinstance(built, kind):
            hint = " Call a factory to get its algorithm." * (kind is Algorithm and callable(item))
            raise TypeError(
                f"Each {noun} must be a name or a jmoead.{kind.__name__}, got {item!r}.{hint}"
            )
        if label is None:
            own = item if isinstance(item, str) else getattr(built, "name", None)
            label = own or f"{noun} {len(labelled) + 1}"
        if str(label) in labelled:
            raise ValueError(f"Two {noun}s are labelled {label!r}; pass a dict of distinct labels.")
        labelled[str(label)] = cast(Item, built)
    if not labelled:
        raise ValueError(f"A comparison needs at least one {noun}.")
    return labelled


def _budget(
    evaluations: int,
    algorithms: dict[str, Algorithm],
    problems: dict[str, Problem],
    pop_size: int | None,
) -> int:
    setups = [make_setup(problem, evaluations, None) for problem in problems.values()]
    budget = int(setups[0].budget)
    for label, algorithm in algorithms.items():
        first = max(algorithm.first_batch(setup) for setup in setups)
        if budget < first:
            raise ValueError(
                f"The budget of {budget} evaluations is below the population of {label!r}, {first}."
            )
        if pop_size not in (None, algorithm.pop_size):
            raise ValueError(
                f"pop_size={pop_size} sizes only algorithms given by name, but {label!r} was built "
                f"with {algorithm.pop_size}. Pass the size to each factory instead."
            )
    return budget


def _seeds(seeds: int | Iterable[int]) -> tuple[int, ...]:
    if not isinstance(seeds, Iterable) or getattr(seeds, "ndim", None) == 0:
        return tuple(range(_checks.whole_number("seeds", seeds, most=MAX_SEEDS)))
    numbers = tuple(_checks.whole_number("seed", seed, least=0) for seed in seeds)
    if not numbers or len(set(numbers)) < len(numbers):
        raise ValueError(f"seeds must hold at least one seed and none twice, got {numbers}.")
    return numbers


def _references(
    given: Mapping[str, ArrayLike] | ArrayLike | None, problems: dict[str, Problem], indicator: str
) -> dict[str, Reference | None]:
    if not isinstance(given, Mapping):
        given = {} if given is None else dict.fromkeys(problems, given)
    given = {str(label): value for label, value in given.items()}
    for label in given.keys() - problems.keys():
        raise _checks.unknown_name("problem in references", label, problems)
    return {
        label: given_reference(label, given[label], problem, indicator)
        if label in given
        else true_reference(problem)
        for label, problem in problems.items()
    }


def _notes(methods: dict[str, str]) -> tuple[str, ...]:
    return tuple(
        f"Reference for {', '.join(row for row in methods if methods[row] == method)}: {method}."
        for method in dict.fromkeys(methods.values())
    )
