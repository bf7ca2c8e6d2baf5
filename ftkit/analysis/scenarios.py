"""The event tree of each top: the ordered sequences of random failures that lead to its first occurrence."""

from __future__ import annotations

import heapq
from typing import Any

from ftkit.analysis.jump_logs import history_count, in_batches, mean_and_error
from ftkit.analysis.propositions import event
from ftkit.analysis.scenario_steps import state_texts, step_tables
from ftkit.analysis.scenario_tally import Seen, Steps, tally_scenarios
from ftkit.analysis.study import Study
from ftkit.analysis.unseen import Z_95
from ftkit.analysis.watching import Watcher, monitor_name
from ftkit.dynamics.monte_carlo import Simulator
from ftkit.model.expr import FALSE
from ftkit.model.group import Group

# Twice this many distinct scenarios are held at most, unless more are asked for.
SCENARIOS_KEPT = 100_000
_FEW_HISTORIES = 30


def scenarios(study: Study) -> dict[str, list[dict[str, Any]]]:
    watcher = Watcher(study)
    found: dict[str, list[dict[str, Any]]] = {}
    for name in study.tops:
        if (top := watcher.top(name)) is FALSE:
            found[name] = []
            continue
        watched = watcher.watched(f"{name} (scenarios)", event(monitor_name(0)), [top], simulated=True)
        found[name] = _scenarios_of(study, name, watched)
    watcher.warn_of_assumptions()
    return found


def _scenarios_of(study: Study, name: str, watched: Study) -> list[dict[str, Any]]:
    (group,) = watched.groups
    samples = history_count(watched, [group])
    seen = _tally(study, name, watched, samples)
    failed = sum(scenario.histories for scenario in seen.values())
    if samples > 1 and failed < _FEW_HISTORIES:
        bound = f"the upper bound on all of them is {_unseen(samples):.2g}, with 95 % confidence"
        study.warnings.append(
            f"{'only ' + str(failed) if failed else 'none'} of {samples:,} histories reached {name}, so its scenarios "
            f"are {'rough' if failed else 'unknown: ' + bound}. Scenarios come from plain histories; raise --samples"
        )
    texts = state_texts(group)
    can_replay = any(_same_histories(group, other) for other in study.groups)
    items = []
    for steps, scenario in _likeliest(seen, study.options.scenarios or 0).items():
        probability, error = mean_and_error(scenario.histories, scenario.histories, samples)
        items.append(
            {
                "transitions": [texts[step] if step >= 0 else f"{texts[~step]} (undone)" for step in steps],
                "probability": probability,
                # Histories that all agree do not show that the error is 0.
                "std_error": error or (_unseen(samples) / Z_95 if samples > 1 else 0.0),
                "histories": scenario.histories,
                "ends_with": [texts[state] for state in sorted(scenario.endings)],
                "example": scenario.example if can_replay else None,
            }
        )
    return items


def _tally(study: Study, name: str, watched: Study, samples: int) -> dict[Steps, Seen]:
    (group,) = watched.groups
    request = watched.request(group)
    simulator = Simulator(group, request)
    job = (simulator, step_tables(group, request.parameters))
    kept = max(SCENARIOS_KEPT, study.options.scenarios or 0)
    seen: dict[Steps, Seen] = {}
    most_lost = 0
    for batch in in_batches(watched, [simulator], samples, tally_scenarios, job):
        for steps, new in batch.items():
            scenario = seen.setdefault(steps, Seen(new.example))
            scenario.histories += new.histories
            scenario.endings |= new.endings
        if len(seen) > 2 * kept:
            seen = _likeliest(seen, kept)
            most_lost += min(scenario.histories for scenario in seen.values())
    if most_lost:
        study.warnings.append(
            f"{name} has more than {2 * kept:,} scenarios, so the rarest were dropped along the way: "
            f"a listed probability may be too low by up to {most_lost / samples:.2g}"
        )
    return seen


def _likeliest(seen: dict[Steps, Seen], count: int) -> dict[Steps, Seen]:
    return dict(heapq.nsmallest(count, seen.items(), key=lambda item: (-item[1].histories, item[0])))


def _unseen(samples: int) -> float:
    return Z_95**2 / (samples + Z_95**2)


def _same_histories(watched: Group, plain: Group) -> bool:
    """Whether the monitor is all that tells the two apart, so that they agree until it fires."""
    return watched.stream == plain.stream and watched.processes[:-1] == plain.processes
