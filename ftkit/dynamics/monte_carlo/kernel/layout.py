"""The memory that Python, the engine and a model's routines share. Every field is 8 bytes wide.

A group runs like a spreadsheet. Each rate, condition, slope and boundary is a *cell* with a compiled *routine*;
a jump marks the cells that read what it changed, and only those are evaluated again.
"""

from __future__ import annotations

from typing import Generic, TypeVar

Item = TypeVar("Item")

# Values that differ by less than this share of their terms are equal, and so are times.
ROUNDING = 2.0**-48
LATER = 1 + ROUNDING
# Up to this many timers, a scan is quicker than a tree.
FEW_TIMERS = 24
# A history's pace is judged once in so many jumps, crossings and steps.
PACE_WINDOW = 2**18

# Kinds of cell. The first five are also the kinds of transition.
RATE, WHEN, AFTER, EVERY, HAZARD, GUARD, SHARED, SLOPE, BOUNDARY, EVENT, INTEGRAND, REQUIREMENT, SIGN = range(13)

# Why a history stopped. `culprit` then indexes a cell, transition, variable, probe or component.
(
    BAD_CELL,
    BAD_GUARD,
    BAD_CHOICE,
    BAD_ASSIGNMENT,
    BAD_INITIAL,
    BAD_PROBE,
    BAD_FLOW,
    TOO_STEEP,
    TOO_SLOW,
    INTERRUPTED,
    IMPOSSIBLE,
) = range(1, 12)

EXPONENTIAL, WEIBULL, LOGNORMAL, NORMAL, UNIFORM, GAMMA, BETA = range(7)

# What the engine asks of the flow kernel, and of the bias kernel.
STEP, PLACE, FINISH = range(3)
BEGIN, LOOK, FIRE, CHOOSE, TAIL, END = range(6)

# Bias depends on the time left, in bins that halve, and on a draw's depth in either tail, in bins of a third.
TIME_BINS = 26
TAIL_BINS, TAIL_RATIO = 30, 3.0


class Pointer(Generic[Item]):
    """The address of an array."""

    def __getitem__(self, index: int) -> Item:
        raise TypeError("only compiled code follows a pointer")

    def __setitem__(self, index: int, value: Item) -> None:
        raise TypeError("only compiled code follows a pointer")


class Record:
    """A C structure, laid out as its annotations are."""


class Constant(Record):
    """A record that the engine never writes."""


class Cell(Constant):
    """`routine` is an offset in the pool, `slot` in the engine's memory and `readers` in the lists."""

    kind: int
    routine: int
    index: int
    slot: int
    readers: int


class Jump(Constant):
    """A transition. A routine that it does not need is -1; `targets` and `assigned` are offsets in the lists."""

    kind: int
    process: int
    cell: int
    guard: int
    delay: int
    may_never_come: int
    weights: int
    branches: int
    targets: int
    assignment: int
    assignments: int
    assigned: int
    component: int
    rate_option: int
    branch_option: int


class State(Constant):
    readers: int
    delays: int


class Source(Constant):
    """A variable's routine for its initial value, and the cells that read it."""

    initial: int
    readers: int


class Boundary(Constant):
    """Watches a value against increasing levels in the pool, or against all whole numbers if there are none."""

    cell: int
    levels: int
    level_count: int
    is_curved: int
    is_affine: int
    snapped: int


class Probe(Constant):
    """An event or measure that is evaluated at the output times."""

    routine: int
    index: int
    is_event: int


class Variable(Record):
    """Its value at time t is `value + slope * (t - anchor)`. The slope is 0 where the ODE solver moves it."""

    value: float
    slope: float
    anchor: float


class Clock(Record):
    """A transition's timing. For a rate, `left` is the hazard still to run at `since`."""

    value: float
    left: float
    since: float
    residue: float
    waiting: int
    listed: int


class Switch(Record):
    """Where a boundary's value lies: `position` is 2k on level k, and 2k + 1 between it and the next.

    Up to `held_until`, a value within `slack` of `level` keeps its position, whatever rounding says.
    """

    position: float
    heading: float
    level: float
    slack: float
    held_until: float
    residue: float
    pending: int
    listed: int


class Component(Record):
    """One unknown of the ODE solver, with its dense output over the last step."""

    slot: int
    transition: int
    keeps_sign: int
    floor: float
    peak: float
    start: float
    end: float
    bend: float
    twist: float
    ripple: float


class Track(Record):
    """A curved boundary's value over the last step: a quartic in the share of the step, and where it leaves."""

    boundary: int
    c0: float
    c1: float
    c2: float
    c3: float
    c4: float
    band: float
    exit: float
    heading: float


class Exposure(Record):
    """A rate transition since the bias last looked at it."""

    transition: int
    rate: float
    left: float
    total: float


class Tilt(Record):
    scale: float
    extra: float


class Evidence(Record):
    """Weighted sums for one option in one context: how often it was taken, how often the model expects, and over what
    span of time or number of choices. The squares use the squared weights."""

    taken: float
    expected: float
    span: float
    taken_squares: float
    span_squares: float


class Outcome(Record):
    """One weighted history. `weight` is an input when histories are replayed to learn from them."""

    history: int
    weight: float
    aim: int
    row: int
    signature: int


class Firing(Record):
    history: int
    time: float
    transition: int
    source: int
    target: int


class Batch(Record):
    """What outlasts a history."""

    done: int
    rows: int
    firings: int
    snapshots: int
    new_modes: int


class Engine(Record):
    """The head of the engine's memory. Fields from `now` on, and all memory after them, restart with each history."""

    size: int
    template: Pointer[float]
    values: Pointer[float]
    out: Pointer[float]
    pool: Pointer[float]
    lists: Pointer[int]
    stop: Pointer[int]
    batch: Pointer[Batch]
    key: int
    first: int
    count: int
    most_work: float
    flow_kernel: int
    bias_kernel: int
    draw_kernel: int

    cells: Pointer[Cell]
    cell_count: int
    marks: Pointer[int]
    mark_words: int
    faulty: Pointer[int]
    jumps: Pointer[Jump]
    clocks: Pointer[Clock]
    jump_count: int
    boundaries: Pointer[Boundary]
    switches: Pointer[Switch]
    boundary_count: int
    timers: Pointer[float]
    leaves: int
    pending: Pointer[int]
    waiting: Pointer[int]
    states: Pointer[State]
    current: Pointer[int]
    occupied: Pointer[float]
    process_count: int
    sources: Pointer[Source]
    variables: Pointer[Variable]
    variable_count: int
    initial_order: Pointer[int]
    fixed_initials: int
    counters: Pointer[int]
    draw_sites: int

    times: Pointer[float]
    closing: Pointer[float]
    time_count: int
    probes: Pointer[Probe]
    probe_count: int
    is_watchful: int
    pattern: Pointer[int]
    pattern_words: int
    patterns: Pointer[int]
    directory: Pointer[int]
    directory_mask: int
    is_direct: int
    most_rows: int
    counts: Pointer[int]
    integrals: Pointer[Variable]
    measure_count: int
    readings: Pointer[float]
    shifts: Pointer[float]
    sums: Pointer[float]
    squares: Pointer[float]
    log: Pointer[Firing]
    log_size: int
    trace: Pointer[float]
    trace_size: int

    flow: int
    tolerance: float
    components: Pointer[Component]
    curved_count: int
    component_count: int
    stages: Pointer[float]
    tracks: Pointer[Track]
    samples: Pointer[float]
    curved_boundaries: Pointer[int]
    curved_boundary_count: int

    outcomes: Pointer[Outcome]
    outcome_readings: Pointer[float]
    exposures: Pointer[Exposure]
    rate_count: int
    option_count: int
    tail_options: int
    option_marks: Pointer[int]
    state_keys: Pointer[int]
    counter_variables: Pointer[int]
    counter_count: int
    modes: Pointer[int]
    mode_count: int
    tilts: Pointer[Tilt]
    mixture: Pointer[float]
    mixture_count: int
    ratios: Pointer[float]
    aims: Pointer[float]
    most_forced: int
    is_learning: int
    learned_modes: Pointer[int]
    known_modes: int
    most_modes: int
    occupancy: Pointer[float]
    evidence: Pointer[Evidence]
    tail_masses: Pointer[float]
    bias_site: int

    now: float
    residue: float
    end: float
    pause: float
    history: int
    stream: int
    column: int
    row: int
    is_stale: int
    is_disturbed: int
    faulty_count: int
    pending_count: int
    waiting_count: int
    work: int
    window_start: float
    window_jumps: int
    window_crossings: int
    last_jump: int
    last_boundary: int
    fault: int
    culprit: int
    bad_value: float
    step: float
    step_start: float
    step_size: float
    reached: float
    is_stop: int
    due_hazard: int
    track_count: int
    forced_steps: int
    member: int
    time_bin: int
    context: int
    learned_context: int
    looked_at: float
    looked_context: int
    looked_learned_context: int
    picked: int
    forced: int
    signature: int
    tail: float


def field_names(record: type[Record]) -> list[str]:
    return list(record.__annotations__)


def width(record: type[Record]) -> int:
    return len(record.__annotations__)


ENGINE_SLOTS = {name: slot for slot, name in enumerate(field_names(Engine))}
RESTART = ENGINE_SLOTS["now"]
