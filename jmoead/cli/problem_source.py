"""The problem that a command names: `zdt3`, or `my_file.py:problem`."""

import inspect
import itertools
import sys
from pathlib import Path
from types import ModuleType

from jmoead import _checks
from jmoead.files import catalog
from jmoead.problem.problem import Problem

_MEGABYTES = 100


def is_file(source: str) -> bool:
    """Whether `source` points into a file rather than naming a problem."""
    return ":" in source or source.endswith(".py")


def load_problem(source: str, n_var: int | None = None, n_obj: int | None = None) -> Problem:
    """A named problem, or the `Problem` in a file, or the one that a function there returns."""
    given = {"n_var": n_var, "n_obj": n_obj}
    sizes = {size: value for size, value in given.items() if value is not None}
    if not is_file(source):
        return catalog.get(source.lower() if source not in catalog.names() else source, **sizes)

    file, name = (source, "") if source.endswith(".py") else source.rsplit(":", 1)
    members = vars(_import(Path(file).expanduser()))
    found = [key for key, value in members.items() if isinstance(value, Problem)]
    if not name and len(found) != 1:
        holds = f"holds the problems {', '.join(found)}" if found else "holds no jmoead.Problem"
        raise ValueError(f"{file} {holds}. Name the one to use, as in {file}:problem.")
    name = name or found[0]
    if name not in members:
        known = found or [key for key in members if not key.startswith("_")]
        if not known:
            raise ValueError(f"{file} defines nothing. Add {name} = jmoead.Problem(...).")
        raise ValueError(f"{file}: {_checks.unknown_name('name', name, known)}")

    problem = members[name](**sizes) if _accepts(members[name], sizes) else members[name]
    if not isinstance(problem, Problem):
        call = f" when called with {' and '.join(sizes) or 'no arguments'}"
        raise TypeError(
            f"{source} must be a jmoead.Problem, or a function that returns one{call}, but gave "
            f"a {type(problem).__name__}. Wrap objectives as jmoead.Problem(f, lower, upper)."
        )
    for size, value in sizes.items():
        if getattr(problem, size) != value:
            raise ValueError(f"{source} has {size}={getattr(problem, size)}, not {value}.")
    return problem


def _accepts(function: object, sizes: dict[str, int]) -> bool:
    try:
        inspect.signature(function).bind(**sizes)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return False
    return True


def _import(file: Path) -> ModuleType:
    """Run the file once, with its folder on the path, as Python does for a script."""
    if not file.is_file():
        script = file.with_name(f"{file.name}.py")
        hint = f" Did you mean {script}?" if script.is_file() else ""
        raise FileNotFoundError(f"There is no file {file}.{hint}")
    if file.stat().st_size > _MEGABYTES * 10**6:
        raise ValueError(
            f"{file} is larger than the limit of {_MEGABYTES} MB for a problem's file."
        )
    path = file.resolve()
    if str(path.parent) not in sys.path:
        sys.path.insert(0, str(path.parent))
    # Under its own name, if that is free, worker processes can import it too.
    name = path.stem.replace(".", "_")
    for number in itertools.count(1):
        if getattr(sys.modules.get(name), "__file__", None) == str(path):
            return sys.modules[name]
        if name not in sys.modules and name not in sys.stdlib_module_names:
            break
        name = f"_user_file_{number}"
    try:
        return catalog.import_file(path, name)
    except SystemExit as error:
        raise ValueError(
            f"{file} exited while it was being imported. Put the part that runs as a script "
            'under `if __name__ == "__main__":`.'
        ) from error
