"""Our figures beside published and exact ones, as in docs/validation.md: python benchmarks/validation.py"""

import ftkit
from timing import EXAMPLES, print_table

MILLION = {"method": "monte-carlo", "samples": 1_000_000}
RHRS_EXACT = {
    1: (0.2552988, 0.2485671),
    4: (0.7477426, 0.7227437),
    7: (0.9605429, 0.9064399),
    8: (0.9888772, 0.9354120),
}
# Seconds: the exact reliability, then the paper's Monte Carlo and finite volumes.
TABLE_2 = {
    200: (0.976885, 0.9769, 0.9773),
    500: (0.808847, 0.8094, 0.8102),
    800: (0.569709, 0.5696, 0.5714),
    900: (0.487576, 0.4873, 0.4874),
    1000: (0.179731, 0.1801, 0.1811),
}
TABLE_3 = {0: "0.5062 to 0.6330", 3: "0.5266 to 0.6141", 6: "0.5440 to 0.5955", 9: "0.5626 to 0.5756"}
TANK = {"dryout": 0.096061, "overflow": 0.487719, "overheat": 0.163817}


def tops(name, **options):
    return ftkit.analyze(ftkit.load(EXAMPLES / name), **options).tops


def figure(top, at, digits, reliability=False):
    value = 1 - top.probability[at] if reliability else top.probability[at]
    return f"{value:.{digits}g}" + (f" ± {top.std_error[at]:.1g}" if top.std_error[at] else "")


def rhrs():
    times = [f"{year}yr" for year in RHRS_EXACT]
    runs = [tops("rhrs/tree.xml", times=times, **options) for options in ({}, MILLION, {"independent": True})]
    volumes, sampled, apart = (run["branch_fails"] for run in runs)
    rows = [
        [year, f"{exact:.7f}", figure(volumes, at, 7), figure(sampled, at, 4), f"{alone:.7f}", figure(apart, at, 7)]
        for at, (year, (exact, alone)) in enumerate(RHRS_EXACT.items())
    ]
    print_table(["Year", "Exact", "Finite volumes", "1e6 histories", "Exact, independent", "`--independent`"], rows)


def pump_and_valve():
    times = [f"{second}s" for second in TABLE_2]
    volumes, sampled = (tops("pump_valve.ftk", times=times, **options)["subsystem_fails"] for options in ({}, MILLION))
    rows = [
        [second, *map(str, known), figure(volumes, at, 6, True), figure(sampled, at, 4, True)]
        for at, (second, known) in enumerate(TABLE_2.items())
    ]
    print_table(["Seconds", "Exact", "Paper, sampled", "Paper, volumes", "Finite volumes", "1e6 histories"], rows)
    print()
    cuts = tops("pump_valve.ftk", times=["800s"], fuzzy=11)["subsystem_fails"].fuzzy
    rows = [
        [level / 10, cut, f"{1 - cuts.upper[level, 0]:.6f} to {1 - cuts.lower[level, 0]:.6f}"]
        for level, cut in TABLE_3.items()
    ]
    print_table(["Alpha", "Paper, sampled", "ftkit"], rows)


def tank_and_seal():
    tank = tops("heated_tank.ftk", times=[1000], **MILLION)
    rows = [[f"Tank, {name}", str(known), figure(tank[name], 0, 4)] for name, known in TANK.items()]
    for method, options in (
        ("finite volumes", {}),
        ("weighted histories", {"method": "monte-carlo", "rel_error": 0.02}),
    ):
        rare = tops("rare_seal.ftk", times=["1yr"], **options)["top"]
        rows.append([f"Rare seal, {method}", "1.6078e-07", figure(rare, 0, 5)])
    print_table(["Figure", "Reference", "ftkit"], rows)


if __name__ == "__main__":
    for table in (rhrs, pump_and_valve, tank_and_seal):
        table()
        print()
