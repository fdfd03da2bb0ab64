"""The kinds of variable. Any pytree of them can be a problem's `variables`.

They are checked when the problem is made, where an error can name the variable.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

from numpy.typing import ArrayLike

__all__ = ["Binary", "Choice", "Integer", "Permutation", "Real", "Simplex"]

Shape = int | Sequence[int]


class Variable:
    """What the kinds have in common: each is a leaf of a pytree."""


@dataclass(frozen=True, eq=False)
class Real(Variable):
    """A number between two bounds, or an array of them.

    Args:
        lower: The least value; a number, or an array with one for each entry.
        upper: The greatest. Equal bounds fix the variable.
        log: Whether to search its logarithm, so that each decade gets the same attention.
        shape: That of the array. By default that of the bounds.

    Example:
        >>> variables = {"rate": Real(1e-6, 1, log=True), "weights": Real(-1, 1, shape=(2, 3))}
        >>> jmoead.Problem(lambda v: (v["rate"], v["weights"].sum()), variables=variables).n_var
        7
    """

    lower: ArrayLike
    upper: ArrayLike
    _: KW_ONLY
    log: bool = False
    shape: Shape | None = None


@dataclass(frozen=True, eq=False)
class Integer(Variable):
    """A whole number between two bounds, or an array of them. It arrives as an integer.

    Args:
        lower: The least value; a number, or an array with one for each entry.
        upper: The greatest, which is included.
        shape: That of the array. By default that of the bounds.

    Example:
        >>> prices = jnp.array([5.0, 7.0, 12.0])
        >>> problem = jmoead.Problem(lambda size: (prices[size], -size), variables=Integer(0, 2))
        >>> problem.evaluate([2]).tolist()
        [12.0, -2.0]
    """

    lower: ArrayLike
    upper: ArrayLike
    _: KW_ONLY
    shape: Shape | None = None


@dataclass(frozen=True, eq=False)
class Binary(Variable):
    """Yes or no, or an array of such answers. It arrives as a bool, so it can be a mask.

    Args:
        shape: That of the array, or its length.

    Example:
        >>> problem = jmoead.Problem(lambda on: (on.sum(), (~on).sum()), variables=Binary(3))
        >>> problem.decode([1, 0, 1]).tolist()
        [True, False, True]
    """

    shape: Shape = ()


@dataclass(frozen=True, eq=False)
class Choice(Variable):
    """One of some options, which have no order. `x` holds its position among them.

    Args:
        options: A list, or a dict from labels to options. For a JAX function they are numbers,
            arrays or pytrees of one shape; for a host function, any objects.
        shape: That of an array of such choices.

    Example:
        >>> density = Choice({"aluminium": 2.7, "steel": 7.9})
        >>> problem = jmoead.Problem(lambda v: (v["metal"], 1.0), variables={"metal": density})
        >>> problem.decode([1]), problem.encode({"metal": "steel"}).tolist()
        ({'metal': 7.9}, [1.0])
    """

    options: Sequence[Any] | Mapping[Any, Any]
    _: KW_ONLY
    shape: Shape = ()


@dataclass(frozen=True, eq=False)
class Permutation(Variable):
    """The integers from 0 to `size - 1` in some order, such as a tour or an assignment.

    Args:
        size: Their number.

    Example:
        >>> problem = jmoead.Problem(lambda order: order[:2], variables=Permutation(3))
        >>> problem.decode([2, 0, 1]).tolist()
        [2, 0, 1]
    """

    size: int


@dataclass(frozen=True, eq=False)
class Simplex(Variable):
    """Shares that are not negative and sum to 1, such as a portfolio or a mixture.

    Args:
        size: Their number.

    Example:
        >>> problem = jmoead.Problem(lambda w: (w[0], w @ w), variables=Simplex(2))
        >>> problem.evaluate([0.5, 0.5]).tolist()
        [0.5, 0.5]
    """

    size: int
