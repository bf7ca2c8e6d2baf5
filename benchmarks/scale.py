"""Time and memory of the whole command at a usual size and at ten times that: python benchmarks/scale.py"""

import tempfile
from pathlib import Path

from timing import EXAMPLES, FTKIT, print_table, run_command


def events(count, probability=1e-6):
    return "".join(f"event e{i} = {probability}\n" for i in range(count))


def chain(size):
    gates = "".join(f"gate g{i} = e{i} {'and' if i % 2 else 'or'} g{i + 1}\n" for i in range(size))
    return "m.ftk", events(size + 1, 0.1) + gates + f"gate g{size} = e{size}\n", []


def wide_gate(size):
    return "m.ftk", events(size) + "gate top = " + " or ".join(f"e{i}" for i in range(size)), []


def vote(size):
    names = ", ".join(f"e{i}" for i in range(size))
    return "m.ftk", events(size, 0.5) + f"gate top = atleast({size // 2}, {names})", []


def processes(size):
    lines = [f"process p{i} = msm {{ rates = [{i + 1}e-11] }}\nevent e{i} when p{i} is failed" for i in range(size)]
    return "m.ftk", "\n".join(lines) + "\ngate top = " + " or ".join(f"e{i}" for i in range(size)), []


def xml_file(megabytes):
    trains = int(megabytes * 1e6 / 590)
    parts = [
        '<define-gate name="top"><or>',
        *(f'<gate name="train-{i}"/>' for i in range(trains)),
        "</or></define-gate>",
    ]
    for i in range(trains):
        members = "".join(f'<basic-event name="{kind}-{i}"/>' for kind in ("pump", "valve"))
        parts.append(
            f'<define-gate name="train-{i}"><label>Train {i} is lost</label><and>{members}</and></define-gate>\n'
        )
        parts += [
            f'<define-basic-event name="{kind}-{i}"><label>The {kind} of train {i} fails while it runs</label>'
            '<exponential><float value="1e-7"/><system-mission-time/></exponential></define-basic-event>\n'
            for kind in ("pump", "valve")
        ]
    return "m.xml", f'<opsa-mef><define-fault-tree name="t">{"".join(parts)}</define-fault-tree></opsa-mef>', []


def histories(count):
    return "m.xml", (EXAMPLES / "rhrs/tree.xml").read_text(), ["--method", "monte-carlo", "--samples", count]


JOBS = [
    ("Gates in a chain", chain, 5_000),
    ("Events under one gate", wide_gate, 5_000),
    ("Events in a majority vote", vote, 100),
    ("Independent processes", processes, 200),
    ("MB of XML", xml_file, 1.5),
    ("RHRS histories", histories, 1_000_000),
]


def measure(make, size):
    name, text, options = make(size)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_text(text)
        return min(run_command([*FTKIT, "analyze", Path(folder, name), *options]) for _ in range(2))


def main():
    rows = []
    for title, make, size in JOBS:
        (time, memory), (time_10, memory_10) = measure(make, size), measure(make, 10 * size)
        rows.append(
            [title, f"{size:,}", time, round(memory), time_10, round(memory_10), time_10 / time, memory_10 / memory]
        )
    print_table(
        ["Size is in", "Size", "Seconds", "MB", "Seconds at 10x", "MB at 10x", "Time ratio", "Memory ratio"], rows
    )


if __name__ == "__main__":
    main()
