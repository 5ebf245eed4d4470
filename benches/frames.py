"""What Python adds to the command line, on a frame of 100,000 rows and 100 columns. It needs the package installed."""

import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import print_header, print_row, run

import bartsel


def memory_mb(field: str) -> float:
    return int(Path("/proc/self/status").read_text().partition(field)[2].split()[0]) * 1024 / 1e6


def main() -> None:
    random = np.random.default_rng(1)
    frame = pd.DataFrame({f"x{place}": random.normal(size=100_000) for place in range(100)})
    frame["y"] = frame["x0"] * frame["x1"] + frame["x2"] + random.normal(size=100_000)
    bartsel.select(frame.head(100), "y", method="dart")
    before, rounds = memory_mb("VmRSS:"), []
    with tempfile.TemporaryDirectory() as folder:
        for index in range(5):
            start = time.perf_counter()
            bartsel.select(frame, "y", method="dart")
            in_python = time.perf_counter() - start
            if index == 0:
                added = memory_mb("VmHWM:") - before
                frame.to_parquet(f"{folder}/data.parquet")
            rounds.append((in_python, run(f"select {folder}/data.parquet --response y --method dart").seconds))
    print_header("Python, seconds", "command line, seconds", "the frame, MB", "added at the peak, MB")
    print_row(*map(statistics.median, zip(*rounds, strict=True)), frame.memory_usage().sum() / 1e6, added)


if __name__ == "__main__":
    main()
