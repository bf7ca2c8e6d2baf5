"""Fuzzy levels against single solves, and uncertainty trials against SCRAM.

python benchmarks/uncertain_parameters.py [TREE.xml ...]

Each tree's point probabilities become lognormal ones. A tree with a large BDD is generated too.
"""

import random
import re
import shutil
import sys
import tempfile
from pathlib import Path

import ftkit
from timing import EXAMPLES, FTKIT, command_seconds, print_table, seconds

TRIALS = 10_000


def generated_tree(events=100):
    generator = random.Random(1)
    leaves = [f'<basic-event name="e{i}"/>' for i in range(events)]
    level, gates = list(leaves), []
    for kind in ("or", "and", "or", "and"):
        parents = []
        for first in range(0, len(level), 4):
            args = dict.fromkeys([*level[first : first + 4], *generator.sample(leaves, 2 if kind == "or" else 0)])
            name = f"g{len(gates)}"
            body = f"<{kind}>{''.join(args)}</{kind}>" if len(args) > 1 else next(iter(args))
            gates.append(f'<define-gate name="{name}">{body}</define-gate>')
            parents.append(f'<gate name="{name}"/>')
        level = parents
    data = [f'<define-basic-event name="e{i}"><float value="0.01"/></define-basic-event>' for i in range(events)]
    return f'<opsa-mef><define-fault-tree name="t">{"".join(gates + data)}</define-fault-tree></opsa-mef>'


def lognormal(tree):
    deviate = r'<lognormal-deviate>\g<0><float value="3"/><float value="0.95"/></lognormal-deviate>'
    return re.sub(r"<float [^>]*/>", deviate, tree)


def main():
    model = ftkit.load(EXAMPLES / "pump_valve.ftk")
    options = {"times": [f"{100 * i}s" for i in range(1, 11)], "method": "finite-volume"}
    single = seconds(lambda: ftkit.analyze(model, **options), 5)
    levels = seconds(lambda: ftkit.analyze(model, fuzzy=51, **options))
    rows = [["Pump and valve, 51 alpha levels", levels, "one solve", single, levels / single, "150"]]
    trees = {Path(name).stem: Path(name).read_text() for name in sys.argv[1:]} | {"generated": generated_tree()}
    for name, text in trees.items() if shutil.which("scram") else ():
        with tempfile.TemporaryDirectory() as folder:
            tree = Path(folder, "tree.xml")
            tree.write_text(lognormal(text))
            ours = command_seconds([*FTKIT, "analyze", tree, "--uncertainty", TRIALS, "--json"], 5)
            scram = ["scram", "--bdd", "--uncertainty", "true", "--num-trials", TRIALS, "-l", 1, tree]
            peer = command_seconds(scram, 5)
        title = f"{TRIALS:,} trials, whole command: {name}, {text.count('<define-basic-event')} events"
        rows.append([title, ours, "SCRAM", peer, ours / peer, "1"])
    print_table(["Job", "Seconds", "Against", "Seconds", "Ratio", "Target"], rows)


if __name__ == "__main__":
    main()
