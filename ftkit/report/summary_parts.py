"""The optional parts of one top in the terminal summary."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ftkit.report.text import counted, number, shortened, table

Part = Mapping[str, Any]

_MOST_RANKED = 20
_IMPORTANCE = ("birnbaum", "criticality", "diagnostic", "fussell_vesely", "raw", "rrw")


def requested_parts(name: str, top: Part, times: Sequence[float], shown: list[int], with_paths: bool) -> Iterator[str]:
    of = f"of {name} at {number(times[-1])} h" + (", estimated" if top["kind"] == "estimated" else "")
    if "unreliability" in top:
        yield _unreliability(name, top["unreliability"], times, shown)
    if "unavailability" in top:
        yield _safety(name, top, times)
    if "paths" in top and with_paths:
        yield _paths(of, top["paths"])
    for key, noun in (("cut_sets", "minimal cut set"), ("prime_implicants", "prime implicant")):
        if key in top:
            yield _products(noun, of, top[key], top["probability"][-1])
    if "importance" in top:
        yield _importance(of, top["importance"])
    if "scenarios" in top:
        yield _scenarios(name, top["scenarios"])
    if "uncertainty" in top:
        yield _uncertainty(name, top["uncertainty"], times, shown)
    if "fuzzy" in top:
        cuts = top["fuzzy"]
        rows = [
            [a, low[-1], high[-1]] for a, low, high in zip(cuts["alpha"], cuts["lower"], cuts["upper"], strict=True)
        ]
        yield f"Alpha cuts {of}\n" + table(["alpha", "lower", "upper"], rows)


def _unreliability(name: str, part: Part, times: Sequence[float], shown: list[int]) -> str:
    def row(at: int) -> list[Any]:
        value, error = part["probability"][at], part["std_error"][at]
        if value == 0 and error > 0:
            return [times[at], f"below {number(part['interval_95'][at][1], 2)}", "upper bound"]
        return [times[at], value, number(error, 2) if error else "exact"]

    return f"Unreliability of {name}\n" + table(["time (h)", "has failed by then", "std error"], map(row, shown))


def _safety(name: str, top: Part, times: Sequence[float]) -> str:
    mean = top["unavailability"]
    line = f"Mean unavailability of {name}: {number(mean['mean'])} +- {number(mean['error'], 2)}, {mean['sil_band']}"
    if "frequency" in top:
        line += f"\nFailure frequency at {number(times[-1])} h: {number(top['frequency'][-1])} per hour ({top['kind']})"
    return line


def _paths(of: str, paths: Part) -> str:
    rows = []
    for item in paths["items"]:
        failed = [event for event, value in item["events"].items() if value]
        rows.append([item["probability"], shortened(failed) or "(none)", len(item["events"]) - len(failed)])
    title = f"Likeliest failure paths {of}: {len(rows)} of {number(paths['failure_count'])}"
    if rows and paths["coverage"] is not None:
        title += f", covering {100 * paths['coverage']:.3g} %"
    return title + ("\n" + table(["probability", "events that occurred", "and that did not"], rows) if rows else "")


def _products(noun: str, of: str, part: Part, exact: float) -> str:
    lines = [f"{counted(part['count'], noun)} {of}"]
    if orders := [f"{order}: {number(count)}" for order, count in enumerate(part["by_order"], 1) if count]:
        lines.append(f"  by order  {shortened(orders, 90)}")
    if "rare_event" in part:
        approximations = f"rare-event sum {number(part['rare_event'])}, min-cut upper bound {number(part['mcub'])}"
        lines.append(f"  probability {number(exact)}; {approximations}")
    rows = [[item["probability"], ", ".join(_literals(item["events"])) or "(empty)"] for item in part["items"]]
    return "\n".join([*lines, table(["probability", "events"], rows)] if rows else lines)


def _literals(events: Mapping[str, bool] | Sequence[str]) -> list[str]:
    if isinstance(events, Mapping):
        return [event if value else f"not {event}" for event, value in events.items()]
    return list(events)


def _importance(of: str, importance: Mapping[str, Part]) -> str:
    ranked = sorted(importance, key=lambda event: -abs(float(importance[event]["criticality"] or 0)))
    rows = [[event, *(number(importance[event][key], 4) for key in _IMPORTANCE)] for event in ranked[:_MOST_RANKED]]
    rest = f" (the first {_MOST_RANKED} of {len(ranked):,}; --json has all)" if len(ranked) > _MOST_RANKED else ""
    return f"Importance {of}{rest}\n" + table(["event", *_IMPORTANCE], rows)


def _scenarios(name: str, scenarios: Sequence[Part]) -> str:
    def steps(item: Part) -> str:
        ending = f"  [{', '.join(item['ends_with'])}]" if item["ends_with"] else ""
        return (", then ".join(item["transitions"]) or "(none)") + ending

    rows = [[item["probability"], number(item["std_error"], 2), item["example"], steps(item)] for item in scenarios]
    header = ["probability", "std error", "history", "random failures [and what they lead to]"]
    return f"Likeliest scenarios of {name}\n" + table(header, rows)


def _uncertainty(name: str, part: Part, times: Sequence[float], shown: list[int]) -> str:
    keys = ("mean", "sd", "p05", "p50", "p95")
    rows = [[times[at], *(number(part[key][at], 4) for key in keys)] for at in shown]
    text = f"Uncertainty of {name}, from {counted(part['trials'], 'trial')}\n" + table(["time (h)", *keys], rows)
    if shares := [f"{item['parameter']} {100 * item['share']:.0f} %" for item in part["ranking"]]:
        text += f"\n  share of the variance  {shortened(shares, 80)}"
    return text
