"""Everything public has an example, which the suite runs, and describes its arguments."""

import doctest
import inspect
import re

import pytest

import jmoead
import problems
from jmoead.files import read_table


def public_members(module):
    for name in module.__all__:
        member = getattr(module, name, None)  # A missing name fails the test of the reference.
        if inspect.ismodule(member):
            yield from public_members(member)
        elif callable(member):
            yield f"{module.__name__}.{name}", member


def public_methods(path, owner):
    for name in dir(owner):
        method = getattr(owner, name)
        is_ours = (getattr(method, "__module__", None) or "").startswith("jmoead")
        is_public = not name.startswith(("_", "tree_"))  # The second are for JAX to call.
        is_public &= owner is not jmoead.Algorithm or name not in FOR_SUBCLASSES | FOR_THE_DRIVER
        if is_public and inspect.isroutine(method) and is_ours:
            yield f"{path}.{name}", method


PUBLIC = dict([*public_members(jmoead), *public_members(problems)])
PUBLIC["jmoead.files.read_table"] = read_table
# The classes of the loop are interfaces: docs/variants.md describes them, with samples that run.
for name, member in vars(jmoead.parts).items():
    if inspect.isclass(member):
        del PUBLIC[f"jmoead.parts.{name}"]
FOR_SUBCLASSES = {
    "adjust",
    "adopt",
    "arrange",
    "breed",
    "due",
    "losses",
    "outcome",
    "select",
    "start",
}
FOR_THE_DRIVER = {
    "adjust_if_due",
    "adjusted",
    "due_after",
    "first_batch",
    "first_state",
    "is_never_due",
    "planned",
    "resampled_points",
    "tell_unchecked",
    "tell_without_adjusting",
}
CLASSES = {path: member for path, member in PUBLIC.items() if inspect.isclass(member)}
FUNCTIONS = {path: member for path, member in PUBLIC.items() if path not in CLASSES}
for path, owner in CLASSES.items():
    FUNCTIONS.update(public_methods(path, owner))


def undescribed_arguments(function):
    section = re.search(r"^Args:\n((?:(?: .*)?\n)*)", f"{inspect.getdoc(function)}\n", re.MULTILINE)
    described = re.findall(r"^    \*{0,2}(\w+):", section[1] if section else "", re.MULTILINE)
    known = {"self", "cls", *described}
    return [name for name in inspect.signature(function).parameters if name not in known]


@pytest.mark.parametrize("path", PUBLIC)
def test_it_has_an_example(path):
    assert doctest.DocTestParser().get_examples(PUBLIC[path].__doc__ or "")


@pytest.mark.parametrize("path", FUNCTIONS)
def test_it_describes_every_argument(path):
    assert undescribed_arguments(FUNCTIONS[path]) == []


def test_an_argument_named_elsewhere_is_not_described():
    def function(first, second, *, third, **options):
        """Do nothing.

        Args:
            first: Goes with
                second: which only continues the line.
            **options: Any.

        Returns:
            third: In another section.
        """

    assert undescribed_arguments(function) == ["second", "third"]
