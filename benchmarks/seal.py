"""The turbo-pump seal at its paper's size, against 1e7 histories of the RHRS: one thread, start-up apart."""

import ftkit
from timing import EXAMPLES, print_table, seconds

YEARS = [8760 * year for year in range(1, 9)]
STEPS = 1000


def simulation_seconds(path, samples, **options):
    model = ftkit.load(EXAMPLES / path)

    def run(count):
        return seconds(lambda: ftkit.analyze(model, method="monte-carlo", samples=count, jobs=1, **options))

    run(10)
    return run(samples) - run(10)


rhrs = simulation_seconds("rhrs/tree.xml", 10**7, times=YEARS)
seal = simulation_seconds("turbo_pump_seal/seal.ftk", 10**4)
print_table(
    ["Seal, 1e4 histories of 1000 steps (s)", "Per step (ns)", "RHRS, 1e7 histories (s)", "Ratio", "Target"],
    [[seal, seal / (10**4 * STEPS) * 1e9, rhrs, seal / rhrs, "at most 1"]],
)
