"""A modular circuit as a straight list of two-argument conjunctions, which any BDD package can run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ftkit.base.arrays import Bools, Ints
from ftkit.logic.circuit import AND, FALSE, LEAF, TRUE, XOR, Circuit
from ftkit.logic.modules import Modular

NO_MODULE = -1


@dataclass(frozen=True)
class Variables:
    """Numbered so that each module's are consecutive, in the variable order, and follow the module's own.

    `names` holds None for a module. A module is false when all its events are. `owner` is the variable of the
    module that holds each, or NO_MODULE.
    """

    names: Sequence[str | None]
    owner: Ints


@dataclass(frozen=True)
class Program:
    """Step i fills register i, and a literal is twice a register, plus 1 where it is negated. Register 0 is false.

    A step whose `second` is not negative conjoins the literals `first` and `second`. Any other gives the variable
    ~second. For a module `first` is then its function, which replaces the variable if it proves constant.
    """

    first: Ints
    second: Ints
    results: list[int]
    variables: Variables

    def __len__(self) -> int:
        return len(self.first)

    def needed_from(self, step: int) -> Bools:
        """Which registers are still to be read when that step is next."""
        literals = np.concatenate([self.first[step:], self.second[step:], self.module_literals(), self.results])
        needed = np.zeros(len(self), bool)
        needed[literals[literals >= 0] >> 1] = True
        return needed

    def module_literals(self) -> Ints:
        """Each variable's function as a literal, or NO_MODULE."""
        literals = np.full(len(self.variables.names), NO_MODULE, np.int32)
        literals[~self.second[self.second < 0]] = self.first[self.second < 0]
        return literals


def write_program(modular: Modular) -> Program:
    circuit = modular.circuit
    numbers, variables = _number_variables(modular)
    steps = _Steps()
    literals = {0: FALSE}
    at_rest = {0: FALSE}
    for node in modular.rank:
        at_rest[node] = _value_at_rest(circuit, node, at_rest)
        if circuit.kinds[node] == LEAF:
            literals[node] = steps.add(NO_MODULE, ~numbers[node])
            continue
        # From the bottom of the order upwards, each argument adds to the BDD without copying it.
        args = sorted(circuit.args[node], key=lambda arg: -modular.rank[arg >> 1])
        literal = steps.gate(circuit.kinds[node], [literals[a >> 1] ^ (a & 1) for a in args], circuit.quorum[node])
        if node in modular.modules:
            literal = steps.add(literal ^ at_rest[node], ~numbers[node]) ^ at_rest[node]
        literals[node] = literal
    results = [literals[root >> 1] ^ (root & 1) for root in modular.roots]
    return Program(np.array(steps.first, np.int32), np.array(steps.second, np.int32), results, variables)


def _number_variables(modular: Modular) -> tuple[dict[int, int], Variables]:
    circuit = modular.circuit
    holder = {root >> 1: 0 for root in modular.roots}
    members: dict[int, list[int]] = {0: []}
    for node in reversed(modular.rank):
        if node in modular.modules or circuit.kinds[node] == LEAF:
            members.setdefault(holder[node], []).append(node)
        for arg in circuit.args[node]:
            holder[arg >> 1] = node if node in modular.modules else holder[node]
    numbers: dict[int, int] = {}
    owner = []
    for module in [0, *sorted(modular.modules, reverse=True)]:
        for node in sorted(members[module], key=modular.rank.__getitem__):
            numbers[node] = len(numbers)
            owner.append(numbers.get(module, NO_MODULE))
    return numbers, Variables([circuit.names.get(node) for node in numbers], np.array(owner, np.int32))


def _value_at_rest(circuit: Circuit, node: int, at_rest: dict[int, int]) -> int:
    """The node's value when no event has occurred."""
    if circuit.kinds[node] == LEAF:
        return FALSE
    holding = sum([at_rest[arg >> 1] ^ (arg & 1) for arg in circuit.args[node]])
    if circuit.kinds[node] == XOR:
        return holding & 1
    return int(holding >= (len(circuit.args[node]) if circuit.kinds[node] == AND else circuit.quorum[node]))


class _Steps:
    def __init__(self) -> None:
        self.first = [FALSE]
        self.second = [FALSE]

    def add(self, first: int, second: int) -> int:
        self.first.append(first)
        self.second.append(second)
        return 2 * len(self.first) - 2

    def both(self, first: int, second: int) -> int:
        if first > TRUE and second > TRUE:
            return self.add(first, second)
        return first * second

    def either(self, first: int, second: int) -> int:
        return self.both(first ^ 1, second ^ 1) ^ 1

    def gate(self, kind: int, args: list[int], quorum: int) -> int:
        if kind not in (AND, XOR):
            return self._vote(args, quorum)
        result = args[0]
        for arg in args[1:]:
            if kind == AND:
                result = self.both(result, arg)
            else:
                result = self.either(self.both(result, arg ^ 1), self.both(result ^ 1, arg))
        return result

    def _vote(self, args: list[int], quorum: int) -> int:
        at_least = [TRUE] + [FALSE] * quorum
        for seen, arg in enumerate(args, 1):
            # Only counts that the arguments still to come can raise to the quorum are needed.
            for count in range(min(seen, quorum), max(quorum - (len(args) - seen), 1) - 1, -1):
                at_least[count] = self.either(at_least[count], self.both(arg, at_least[count - 1]))
        return at_least[quorum]
