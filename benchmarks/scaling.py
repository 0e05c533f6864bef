"""The three simulation tables, as published: two workers beside one, and the whole run's time.

./run python benchmarks/scaling.py [--full]
"""

import subprocess
import sys
import time

from harness import report


def seconds(replications: int, jobs: int) -> float:
    """A fresh command each time, so that starting the workers and their R counts."""
    command = [sys.executable, "-m", "plasso_r", "reproduce", "table1", "table2", "table3"]
    command += ["--published-only", f"--replications={replications}", f"--jobs={jobs}"]
    start = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


if __name__ == "__main__":
    serial, parallel = seconds(25, 1), seconds(25, 2)
    detail = f"25 replications: {serial:.0f} s and {parallel:.0f} s"
    report("two workers' speed over one's", serial / parallel, 1.6, detail, at_least=True)
    if "--full" in sys.argv:
        report("500 replications on two workers, minutes", seconds(500, 2) / 60, 25, "")
