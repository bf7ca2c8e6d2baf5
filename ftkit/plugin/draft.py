"""A process while its plugin is writing it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from ftkit.model.expr import TIME, Expr, Rewriter, named, variable
from ftkit.model.process import Measure, SettingValue, Transition, Variable
from ftkit.plugin.settings import Declaration, ReadFile, Settings
from ftkit.plugin.symbol import FIXED_PREFIX, Symbol

# The time by another name, which maintenance replaces with a variable.
AGE = named("age#", TIME)


@dataclass
class Draft:
    name: str
    settings: Settings
    read_file: ReadFile
    states: list[str] = field(default_factory=list)
    variables: dict[str, Variable] = field(default_factory=dict)
    wear: list[str] = field(default_factory=list)
    transitions: list[Transition] = field(default_factory=list)
    outputs: dict[str, Expr] = field(default_factory=dict)
    measures: list[Measure] = field(default_factory=list)
    state_sets: dict[str, tuple[str, ...]] = field(default_factory=dict)
    _fixed: dict[Expr, Expr] = field(default_factory=dict)

    def declare(self, declaration: Declaration, stand_in: Any) -> Any:
        """The setting as symbols, texts and lists; None if it is optional and absent, `stand_in` if it is at fault."""
        value = self.settings.take(declaration)
        if value is None:
            return None if declaration.default is None and declaration.name not in self.settings.given else stand_in
        hoist = Rewriter(lambda node: self.fix(node, declaration.name) if node.op == "draw" else node)

        def symbolic(entry: SettingValue) -> Any:
            if isinstance(entry, Expr):
                symbol = Symbol(hoist(entry))
                self.settings.check_range(declaration, symbol)
                return symbol
            return entry if isinstance(entry, str) else [symbolic(item) for item in entry]

        return symbolic(value)

    def add_variable(self, name: str, initial: Expr, unit: str = "", setting: str | None = None) -> Expr:
        self.variables[name] = Variable(name, initial, unit=unit, where=self.settings.place(setting))
        return variable(self.name, name)

    def fix(self, value: Expr, setting: str | None = None) -> Expr:
        """A hidden variable that keeps what `value` is at time 0."""
        if value not in self._fixed:
            name = f"{FIXED_PREFIX}{setting or ''}{len(self._fixed) + 1}"
            self._fixed[value] = self.add_variable(name, value, setting=setting)
        return self._fixed[value]
