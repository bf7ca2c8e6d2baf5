"""Degradation through a few states, as a Markov process."""

import ftkit


@ftkit.degradation_model("msm", maintainable=True)
def msm(m: ftkit.ProcessBuilder) -> None:
    """A multi-state Markov process, from its best state to its worst."""
    rates = m.numbers("rates", default=[], unit="1/h", at_least=0, about="from each state to the next worse")
    matrix = m.rows("matrix", default=[], unit="1/h", about="instead of rates: from the row's state to the column's")
    names = m.texts("states", default=[], about="their names; by default ok, degraded_1, ..., failed")

    if m.given("rates") and m.given("matrix"):
        m.refuse("msm takes `rates` or `matrix`, not both", "matrix")
    if not rates and not matrix:
        m.refuse("msm needs `rates` or `matrix`", "rates", "Write rates = [1e-4], for example.")
    count = len(matrix) or len(rates) + 1
    if not m.given("states"):
        names = ["ok", *(f"degraded_{i}" for i in range(1, count - 1)), "failed"]
    elif len(names) != count:
        m.refuse(f"the rates are for {count} states, but `states` names {len(names)}", "states")
    elif len(set(names)) < count or not all(names):
        m.refuse("each state needs a name of its own", "states")
    moves = _matrix_moves(m, matrix) if matrix else [(i, i + 1, rate) for i, rate in enumerate(rates)]

    states = m.states(*names)
    for source, target, rate in moves:
        m.transition(states[source], states[target], rate=rate, wear=target > source)


def _matrix_moves(m: ftkit.ProcessBuilder, matrix: list[list[ftkit.Symbol]]) -> list[tuple[int, int, ftkit.Symbol]]:
    square = all(len(row) == len(matrix) and all(isinstance(rate, ftkit.Symbol) for rate in row) for row in matrix)
    if len(matrix) < 2 or not square:
        m.refuse("`matrix` must be square, with a number for each pair of at least two states", "matrix")
    moves = []
    for i, row in enumerate(matrix):
        leaving = [(i, j, rate) for j, rate in enumerate(row) if j != i and rate.number != 0]
        for _, j, rate in leaving:
            m.require(rate >= 0, f"the rate in row {i + 1}, column {j + 1} of `matrix` must be at least 0", "matrix")
        if row[i].number != 0:
            # A matrix of probabilities per step would otherwise pass for rates. The slack allows printed rounding.
            balanced = abs(sum(rate for _, _, rate in leaving) + row[i]) <= 1e-3 * abs(row[i])
            m.require(balanced, f"the diagonal of `matrix` must be 0 or minus the rest of row {i + 1}", "matrix")
        moves += leaving
    return moves


@ftkit.hookimpl
def ftkit_degradation_models() -> list[object]:
    return [msm]
