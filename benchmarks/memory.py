"""A default fit's peak memory above idle, and how its time grows with the rows.

./run python benchmarks/memory.py

Idle is a process with R and glmnet warm, and X in memory. Each size has a process of its own.
This needs Linux.
"""

import subprocess
import sys
import time
from pathlib import Path

from harness import report, simulated

import plasso_r as pl


def status_bytes(name: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    line = next(line for line in lines if line.startswith(name))
    return 1024 * int(line.split()[1])


def print_cost(n: int, p: int) -> None:
    for _ in range(3):
        pl.fit(*simulated(50, 12))
    X, y = simulated(n, p)
    idle, start = status_bytes("VmRSS"), time.perf_counter()
    pl.fit(X, y, progress=False)
    print((status_bytes("VmHWM") - idle) / X.nbytes, time.perf_counter() - start)


def cost(n: int, p: int) -> list[float]:
    printed = subprocess.check_output([sys.executable, __file__, str(n), str(p)])
    return [float(word) for word in printed.split()]


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print_cost(int(sys.argv[1]), int(sys.argv[2]))
        sys.exit()
    (tall, seconds), (tallest, longer) = cost(100_000, 100), cost(1_000_000, 100)
    report("100,000 x 100, peak memory over X", tall, 4, f"{seconds:.1f} s")
    report("1,000,000 x 100, peak memory over X", tallest, None, f"{longer:.1f} s")
    report("ten times the rows, time over time", longer / seconds, None, "")
    report("100 x 10,000, peak memory over X", cost(100, 10_000)[0], None, "")
