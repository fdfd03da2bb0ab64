"""Where each of the user's variables lies in the flat x, and its value at a point."""

import dataclasses
import functools
import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import PyTree

Kind = Literal["real", "log", "integer", "binary", "choice", "permutation", "simplex"]
Label = str | float | bool
Json = dict[str, Any]

WHOLE_KINDS = "integer", "binary", "choice", "permutation"


@dataclass(frozen=True, eq=False)
class Slot:
    """One variable, which takes consecutive columns of x.

    Attributes:
        labels: What tables and files call the options of a choice.
        options: What the functions get for each.
        stacked: For a JAX problem, the options as one pytree with a leading axis.
    """

    name: str
    kind: Kind
    start: int
    shape: tuple[int, ...]
    labels: tuple[Label, ...] = ()
    options: tuple[Any, ...] = ()
    stacked: PyTree = None

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + self.size)

    @property
    def column_names(self) -> list[str]:
        if not self.shape:
            return [self.name]
        return [f"{self.name}[{','.join(map(str, at))}]" for at in np.ndindex(self.shape)]

    def value(self, x: Any) -> Any:
        """Its value at points in JAX or NumPy. In NumPy, a lone number is Python's."""
        in_jax = isinstance(x, jax.Array)
        value = x[..., self.columns].reshape(x.shape[:-1] + self.shape)
        if self.kind == "binary":
            value = value > 0.5
        elif self.kind in WHOLE_KINDS:
            value = value.round().astype(int)
        if self.kind == "choice":
            return self._chosen(value, in_jax)
        return value if in_jax or value.ndim else value.item()

    def _chosen(self, index: Any, in_jax: bool) -> Any:
        if in_jax:
            return jax.tree.map(lambda table: jnp.asarray(table)[index], self.stacked)
        if not index.ndim:
            return self.options[index]
        if self.stacked is not None:
            return jax.tree.map(lambda table: table[index], self.stacked)
        return as_column(self.options)[index]


class Branch(NamedTuple):
    """A container among the variables.

    Attributes:
        container: "dict", "list", "tuple", or JAX's description of any other kind of node.
        children: Slots, branches, and parts of a model that are no variables.
    """

    container: Any
    keys: tuple[str | int, ...]
    children: tuple[Any, ...]

    def holding(self, values: list[Any]) -> Any:
        if not isinstance(self.container, str):
            return self.container.unflatten(values)
        if self.container == "dict":
            return dict(zip(self.keys, values, strict=True))
        return values if self.container == "list" else tuple(values)


class Layout:
    """The user's tree of variables. Unlike JAX's own trees, it keeps the order of a dict."""

    def __init__(self, root: Slot | Branch) -> None:
        self.root = root
        self.slots = tuple(_slots(root))

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Layout) and self._key == other._key)

    def __hash__(self) -> int:
        return hash(tuple((slot.name, slot.kind, slot.shape) for slot in self.slots))

    def __repr__(self) -> str:
        return f"Layout({', '.join(slot.name for slot in self.slots)})"

    def __reduce__(self) -> tuple:
        return Layout, (self.root,)

    def decode(self, x: Any) -> PyTree:
        """The tree, filled with the values at one point or, along leading axes, at many."""
        return _filled(self.root, lambda slot: slot.value(x))

    def described(self) -> Json:
        """As JSON data. An option leaves its label, and a model becomes a dict of its variables."""
        return _described(self.root)

    @classmethod
    def from_description(cls, description: Json) -> "Layout":
        """Undo `described`."""
        return cls(_restored(description))

    @functools.cached_property
    def _key(self) -> Hashable:
        return _comparable(self.root)


def as_column(values: tuple[Any, ...]) -> np.ndarray:
    """One entry for each value. NumPy must neither unpack them nor turn a number into text."""
    kinds = {type(value) for value in values}
    if kinds <= {int, float} or kinds in ({bool}, {str}):
        return np.array(values)
    return np.fromiter(values, object, len(values))


def _slots(node: object) -> Iterator[Slot]:
    if isinstance(node, Slot):
        yield node
    elif isinstance(node, Branch):
        for child in node.children:
            yield from _slots(child)


def _filled(node: object, value_of: Callable[[Slot], Any]) -> Any:
    if isinstance(node, Branch):
        return node.holding([_filled(child, value_of) for child in node.children])
    return value_of(node) if isinstance(node, Slot) else node


def _described(node: Any) -> Any:
    if isinstance(node, Slot):
        fields = {"name": node.name, "kind": node.kind, "start": node.start}
        return fields | {"shape": list(node.shape), "labels": list(node.labels)}
    if not isinstance(node, Branch):
        return None
    pairs = [[key, _described(child)] for key, child in zip(node.keys, node.children, strict=True)]
    if isinstance(node.container, str):
        return {"container": node.container, "children": pairs}
    return {"container": "dict", "children": [pair for pair in pairs if pair[1] is not None]}


def _restored(node: Any) -> Any:
    if node is None:
        return None
    if "container" not in node:
        slot, labels = Slot(**node), tuple(node["labels"])
        return dataclasses.replace(slot, shape=tuple(slot.shape), labels=labels, options=labels)
    keys = tuple(key for key, _ in node["children"])
    return Branch(node["container"], keys, tuple(_restored(child) for _, child in node["children"]))


def _comparable(node: object) -> Hashable:
    if isinstance(node, Slot):
        return node.name, node.kind, node.shape, node.labels, *map(_comparable, node.options)
    if isinstance(node, Branch):
        return node.container, node.keys, *map(_comparable, node.children)
    leaves, structure = jax.tree.flatten(node)
    return structure, *map(_comparable_leaf, leaves)


def _comparable_leaf(leaf: object) -> Any:
    if isinstance(leaf, np.ndarray | jax.Array) and not isinstance(leaf, jax.core.Tracer):
        return leaf.shape, str(leaf.dtype), np.asarray(leaf).tobytes()
    return (type(leaf), leaf) if isinstance(leaf, str | int | float | np.generic) else id(leaf)
