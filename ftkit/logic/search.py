"""Best-first search for the likeliest ways through a diagram, without listing the rest."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

# The regret of a choice (the log of the best probability in reach before it, less that after), what it adds to the
# result or None, and the state that it leads to, which is None at the end.
Choice: TypeAlias = tuple[float, Any, Any]


def best_first(
    start: Any, choices: Callable[[Any], Sequence[Choice]], count: int, patience: float = math.inf
) -> Iterator[list[Any]]:
    """Up to `count` results, best first. `choices` come in rising order of regret.

    Without `patience`, every state must have a choice with no regret. With it, the best in reach may be
    overestimated, and the search gives up after so many steps without a result.
    """
    # Among equals the latest comes first, so that ties are finished one by one.
    heap: list[tuple[float, int, Any, Any]] = [(0.0, 0, None, start)]
    pushed, waited, hopeless = 0, 0, math.inf
    while heap and count and waited < patience:
        regret, _, trail, state = heapq.heappop(heap)
        while state is not None:
            waited += 1
            options = choices(state)
            goes_on = bool(options) and options[0][0] == 0
            for loss, item, following in options[goes_on:]:
                if regret + loss > hopeless:
                    break
                pushed += 1
                heapq.heappush(heap, (regret + loss, -pushed, trail if item is None else (item, trail), following))
            if not goes_on:
                break
            _, item, state = options[0]
            trail = trail if item is None else (item, trail)
        else:
            yield _unwound(trail)
            count, waited = count - 1, 0
            if count and patience == math.inf and len(heap) > 2 * count + 100:
                heap = heapq.nsmallest(count, heap)
                hopeless = heap[-1][0]


def ranked(scored: list[Choice]) -> list[Choice]:
    """Choices with regrets, from choices with the log of the best probability that each keeps in reach."""
    scored.sort(key=lambda choice: -choice[0])
    return [(scored[0][0] - score, item, state) for score, item, state in scored if score > -math.inf]


def _unwound(trail: Any) -> list[Any]:
    items = []
    while trail:
        item, trail = trail
        items.append(item)
    return items[::-1]
