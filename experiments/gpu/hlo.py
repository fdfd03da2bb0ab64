"""Reading the text of a program that XLA has compiled for a GPU."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_HEADING = re.compile(r"(ENTRY )?%(\S+) \(.*\{$")
_INSTRUCTION = re.compile(r"\s+(?:ROOT )?%\S+ = (\(.*?\)|\S+) ([a-z-]+)\(")
_FREE = {"bitcast", "constant", "get-tuple-element", "opt-barrier", "parameter", "tuple"}


class Instruction(NamedTuple):
    """One line, with the type of its result and its kind."""

    shape: str
    kind: str
    text: str

    def callees(self, attribute: str) -> list[str]:
        """The computations named by the attributes that match."""
        values = re.findall(rf"(?:{attribute})=(\{{.*?\}}|%[\w.-]+)", self.text)
        return re.findall(r"%([\w.-]+)", " ".join(values))

    @property
    def branches(self) -> list[str]:
        return self.callees("branch_computations|true_computation|false_computation")

    @property
    def trips(self) -> int | None:
        """Those of a loop, if they are known."""
        known = re.search(r'"known_trip_count":\{"n":"(\d+)"', self.text)
        return int(known[1]) if known else None


class Program:
    """The instructions of each computation, by name. The outermost is "entry"."""

    def __init__(self, text: str) -> None:
        self.computations: dict[str, list[Instruction]] = {}
        for line in text.splitlines():
            if heading := _HEADING.match(line):
                listed = self.computations.setdefault("entry" if heading[1] else heading[2], [])
            elif found := _INSTRUCTION.match(line):
                listed.append(Instruction(found[1], found[2], line))

    def every(self, kind: str, within: str | None = None) -> Iterator[Instruction]:
        """The instructions of a kind, in one computation or anywhere."""
        for name in self.computations if within is None else [within]:
            yield from (one for one in self.computations[name] if one.kind == kind)

    def launches(self, name: str = "entry") -> int:
        """With the dearest branch of each conditional, and one trip of a loop of unknown length."""

        def of(one: Instruction) -> int:
            if one.kind == "while":
                return (one.trips or 1) * self.launches(*one.callees("body"))
            if one.kind == "conditional":
                return max(map(self.launches, one.branches))
            return int(one.kind not in _FREE)

        return sum(map(of, self.computations[name]))

    def arithmetic(self, name: str) -> list[list[tuple[str, str]]]:
        """What each kernel of a computation does with floats, in a form that can be compared."""
        kernels = (self.computations[one.callees("calls")[0]] for one in self.every("fusion", name))
        floats = (
            sorted(
                (one.kind, one.shape)
                for one in kernel
                if "f32" in one.shape and one.kind not in _FREE
            )
            for kernel in kernels
        )
        return sorted(filter(None, floats))

    def open_loops(self) -> int:
        """The loops of unknown length."""
        return sum(loop.trips is None for loop in self.every("while"))

    def adds_floats_by_scatter(self) -> bool:
        """A GPU does that in no fixed order."""
        combiners = (scatter.callees("to_apply")[0] for scatter in self.every("scatter"))
        return any(
            re.match("b?f", add.shape) for name in combiners for add in self.every("add", name)
        )
