"""What the benchmarks share: timing, the C baselines and the table that they print."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
FTKIT = [sys.executable, "-m", "ftkit"]


def seconds(work, repeats=3):
    """The least wall time of a few calls."""
    best = float("inf")
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        best = min(best, time.perf_counter() - start)
    return best


def run_command(command, env=None):
    """One run's wall time in seconds and peak memory in MB."""
    start = time.perf_counter()
    with tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(
            [str(word) for word in command], stdout=subprocess.DEVNULL, stderr=errors, env=os.environ | (env or {})
        )
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            raise RuntimeError(f"{command} failed: {errors.read().decode()}")
    return time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def command_seconds(command, repeats=3, env=None):
    return min(run_command(command, env)[0] for _ in range(repeats))


def baseline_seconds(name, histories, repeats=3):
    """The time of baselines/NAME.c, compiled with `cc -O2`."""
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, name)
        source = Path(__file__).parent / "baselines" / f"{name}.c"
        subprocess.run(["cc", "-O2", source, "-o", program, "-lm"], check=True)
        return command_seconds([program, histories], repeats)


def print_table(header, rows):
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
