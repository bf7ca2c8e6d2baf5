"""A group at given parameters and times, ready to run batches of histories in any thread or on any worker."""

from __future__ import annotations

import ctypes
import hashlib
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ftkit.base.arrays import Bools, Floats, Ints
from ftkit.dynamics.monte_carlo.faults import explain
from ftkit.dynamics.monte_carlo.kernel import layout
from ftkit.dynamics.monte_carlo.translate import native
from ftkit.dynamics.monte_carlo.translate.image import engine_of, fill
from ftkit.dynamics.monte_carlo.translate.plan import Plan
from ftkit.model.expr import find
from ftkit.model.group import Group
from ftkit.model.request import SolveRequest

# A tally stops growing at about this many patterns times output times.
MOST_CELLS = 4_000_000
# A history is refused if it would take more jumps, crossings and steps than its share of the first, within the others.
_MOST_WORK, _LEAST_PER_HISTORY, _MOST_PER_HISTORY = 2e11, 2e6, 3e8

_Kernel = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
_lock = threading.RLock()
_plans: weakref.WeakKeyDictionary[Group, dict[bool, Plan]] = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Tally:
    """Plain histories: `counts` [pattern, time], and the measures' `mean` and summed squared `spread` about it.

    Those are [measure, time + 1], with the time average last. `patterns` are packed into words.
    """

    histories: int
    patterns: Ints
    counts: Ints
    mean: Floats
    spread: Floats


@dataclass(frozen=True)
class Run:
    """A finished batch: the engine's `Batch` record, and its tally."""

    batch: Any
    tally: Tally


def is_random(group: Group) -> bool:
    """False if the group has no rate, choice or draw, so that one history is the answer."""
    transitions = (transition for process in group.processes for transition in process.transitions)
    is_chancy = any(transition.trigger == "rate" or len(transition.branches) > 1 for transition in transitions)
    return is_chancy or bool(find(group.expressions(), "draw"))


class Machine:
    def __init__(self, group: Group, request: SolveRequest) -> None:
        self.group = group
        self.is_random = is_random(group)
        histories = request.samples if self.is_random else 1
        self.times = np.ascontiguousarray(request.times, dtype=np.float64)
        self._parameters = {name: float(request.parameters[name]) for name in group.parameters}
        self._tolerance = request.ode_tolerance
        digest = hashlib.sha256(f"{request.seed} {group.stream}".encode()).digest()
        self._key = int.from_bytes(digest[:8], "little", signed=True)
        self._most_work = min(max(_MOST_WORK / histories, _LEAST_PER_HISTORY), _MOST_PER_HISTORY)
        self.most_patterns = max(MOST_CELLS // max(len(self.times), len(group.events) // 4, 16), 1)
        self._stop = np.zeros(1, dtype=np.int64)
        self._bound: tuple[Plan, Ints] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_bound": None, "_stop": np.zeros(1, dtype=np.int64)}

    @property
    def plan(self) -> Plan:
        """Compiled on first use in each process."""
        return (self._bound or self._bind())[0]

    @property
    def details(self) -> dict[str, Any]:
        return {"ode_tolerance": self._tolerance} if self.plan.needs_flow else {}

    def _bind(self) -> tuple[Plan, Ints]:
        with _lock:
            native.kernel_address("histories")
            plans = _plans.setdefault(self.group, {})
            for is_careful in (False, True):
                plan = plans[is_careful] = plans.get(is_careful) or Plan(self.group, is_careful)
                pool, needs_care = plan.pool.bind(self._parameters)
                if not needs_care:
                    break
            self._bound = plan, pool
            return self._bound

    @contextmanager
    def running(self) -> Iterator[None]:
        """Compiles here, where Ctrl-C reaches it, and stops the batches that are still running afterwards."""
        self._bound or self._bind()
        stop = self._stop
        try:
            yield
        finally:
            stop[0] = 1
            self._stop = np.zeros(1, dtype=np.int64)

    def run(self, first: int, count: int, **fields: Any) -> Run:
        """Up to `count` histories: fewer if their patterns fill the tally. `fields` are further ones of the `Engine`."""
        plan, pool = self._bound or self._bind()
        times, events, measures = len(self.times), len(self.group.events), len(self.group.measures)
        is_direct = events <= 12
        rows = 2**events if is_direct else min(self.most_patterns + times, count * times)
        directory = np.zeros(rows if is_direct else 2 << rows.bit_length(), dtype=np.int64)
        patterns = np.zeros((rows, events // 64 + 1), dtype=np.int64)
        counts = np.zeros((rows, times + 1), dtype=np.int64)
        shifts, sums, squares = np.zeros((3, measures, times + 1))
        end = self.times[-1]
        fields |= {"pool": pool, "stop": self._stop, "closing": np.append(self.times * layout.LATER, np.inf)}

        words = plan.image.running_copy()
        fill(words, key=self._key, first=first, count=count, most_work=self._most_work, tolerance=self._tolerance)
        fill(words, times=self.times, time_count=times, end=end, pause=end, step=end / 64)
        fill(words, directory=directory, directory_mask=len(directory) - 1, is_direct=is_direct)
        fill(words, patterns=patterns, counts=counts, most_rows=self.most_patterns)
        fill(words, shifts=shifts, sums=sums, squares=squares, **fields)
        fault = _Kernel(native.kernel_address("histories"))(words.ctypes.data)
        if fault == layout.INTERRUPTED:
            raise KeyboardInterrupt
        if fault:
            raise explain(self.group, plan, engine_of(words))

        batch = plan.image.view("batch", layout.Batch, words)[0]
        done, rows = int(batch["done"]), batch["rows"]
        with np.errstate(all="ignore"):
            mean, spread = shifts + sums / done, np.maximum(squares - sums * (sums / done), 0)
        return Run(batch, Tally(done, patterns[:rows].copy(), counts[:rows, :-1].cumsum(1), mean, spread))

    def unpack(self, patterns: Ints) -> Bools:
        bits = np.unpackbits(patterns.astype("<i8").view(np.uint8), axis=1, bitorder="little")
        return bits[:, : len(self.group.events)].astype(bool)
