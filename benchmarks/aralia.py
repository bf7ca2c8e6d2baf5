"""Fault trees in ftkit and in SCRAM, side by side.

    python benchmarks/aralia.py FOLDER [--skip NAME ...] [--command NAME] [--bound NAME]

FOLDER holds Open-PSA files, such as the Aralia set (doi:10.5281/zenodo.20160659). ftkit reads and solves them all in
one process; SCRAM is started for each, in its fastest way to a probability.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path
from xml.etree import ElementTree

import ftkit
from timing import FTKIT, print_table, run_command

TIMES = [8760]


def run_scram(tree):
    """Its seconds, and the probability of the first top."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.xml")
        seconds, _ = run_command(["scram", "--bdd", "--probability", "true", "-l", "1", tree, "-o", report])
        return seconds, float(ElementTree.parse(report).find(".//sum-of-products").get("probability"))


def run_ftkit(tree, **options):
    """Its seconds, reading included, and the first top."""
    start = time.perf_counter()
    tops = ftkit.analyze(ftkit.load(tree), times=TIMES, **options).to_dict()["tops"]
    return time.perf_counter() - start, next(iter(tops.values()))


def compare(trees):
    """Print a row for each tree, and return the seconds of SCRAM, of the probability, and of the full analysis."""
    rows, seconds = [], {}
    for tree in trees:
        peer, expected = run_scram(tree)
        alone, top = run_ftkit(tree)
        full, listed = run_ftkit(tree, cut_sets=10, importance=True)
        seconds[tree.stem] = peer, alone, full
        probability = top["probability"][-1]
        agrees = "yes" if abs(probability - expected) <= 1e-5 * expected else f"no: {expected:.6g}"
        count = f"{listed['cut_sets']['count']:,}" if "cut_sets" in listed else ""
        rows.append([tree.stem, f"{probability:.6g}", agrees, top["order"], count, peer, alone, full])
    rows.append(["total", "", "", "", "", *map(sum, zip(*seconds.values(), strict=True))])
    header = ["Tree", "Probability", "SCRAM agrees", "Order", "Cut sets", "SCRAM, s", "ftkit, s"]
    print_table([*header, "With cut sets and importance, s"], rows)
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--skip", nargs="*", default=[], metavar="NAME", help="trees to leave out")
    parser.add_argument("--command", default="das9701", metavar="NAME", help="the tree to time as a whole command")
    parser.add_argument("--bound", default="nus9601", metavar="NAME", help="a tree too large for SCRAM, to bound")
    arguments = parser.parse_args()
    trees = {path.stem: path for path in sorted(arguments.folder.glob("*.xml")) if path.stem not in arguments.skip}
    too_large = trees.pop(arguments.bound, None)
    if not trees or not shutil.which("scram"):
        sys.exit("This needs the scram program, and a folder with .xml files.")

    # Another process fills the compile cache, and measures the command's memory before this one has grown.
    if arguments.command in trees:
        command = [*FTKIT, "analyze", trees[arguments.command], "--times", *TIMES]
        run_command([*command, "--cut-sets", 10, "--max-order", 20, "--importance"])
        command_seconds, megabytes = run_command(command)

    seconds = compare(trees.values())
    peer, alone, full = map(sum, zip(*seconds.values(), strict=True))
    rows = [
        ["ftkit's total, as a share of SCRAM's", alone / peer, "below 1"],
        ["With cut sets and importance, as a multiple of the probability alone", full / alone, "at most 4"],
    ]
    if arguments.command in trees:
        name = arguments.command
        rows.append(
            [f"{name}: the whole command, as a share of SCRAM's", command_seconds / seconds[name][0], "at most 0.6"]
        )
        rows.append([f"{name}: peak memory, MB", round(megabytes), "under 2000"])
    if too_large:
        spent, top = run_ftkit(too_large)
        lower, upper = (
            top["bounds"][side][-1] if "bounds" in top else top["probability"][-1] for side in ("lower", "upper")
        )
        found = f"{too_large.stem}: the ratio of its bounds, {lower:.4g} and {upper:.4g}, found in {spent:.0f} s"
        rows.append([found, upper / lower if lower else "inf", "at most 2"])
    print()
    print_table(["Figure", "Measured", "Target"], rows)


if __name__ == "__main__":
    main()
