"""Plain fits beside those of another build, such as release 0.2.0's. Needs `cargo build --release` and an idle core.

Usage: python3 benches/releases.py OTHER_BINARY [ROUNDS]
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

from measure import BARTSEL, print_header, print_processor, print_row, run, simulate

ROUNDS = int(sys.argv[2]) if sys.argv[2:] else 21
# Scenario, rows, predictors, trees, and about a second of fits.
CASES = [
    ("cc1", 500, 50, 20, 200),
    ("cc1", 500, 50, 50, 80),
    ("bc1", 500, 50, 20, 140),
    ("cc1", 1000, 50, 200, 14),
    ("cc1", 10_000, 100, 50, 4),
    ("bc1", 10_000, 100, 50, 2),
    ("cc1", 100_000, 100, 50, 1),
]


def time_fits(binary: Path, words: str) -> tuple[float, list[dict[str, float]]]:
    """The seconds that the log says were spent in fits, and each variable's scores."""
    job = run(f"{words} --format json", binary=binary)
    return job.logged("fit_seconds"), [variable["scores"] for variable in json.loads(job.output)["variables"]]


def compare(other: Path, folder: Path) -> None:
    """The builds take turns, as a shared machine's speed drifts, and the ratio is a median over rounds."""
    print_header("data", "n", "p", "trees", "times as fast", "same scores")
    for scenario, rows, predictors, trees, fits in CASES:
        job = f"--response y --method permute --repetitions {fits} --permutations 1 --trees {trees} --threads 1"
        words = f"select {simulate(folder, scenario, rows, predictors)} {job}"
        rounds = [(time_fits(other, words), time_fits(BARTSEL, words)) for _ in range(ROUNDS)]
        ratio = statistics.median(old[0] / new[0] for old, new in rounds)
        is_same = all(old[1] == new[1] for old, new in rounds)
        print_row(f"`{scenario}`", rows, predictors, trees, ratio, "yes" if is_same else "no")


if __name__ == "__main__":
    print_processor()
    with tempfile.TemporaryDirectory() as scratch:
        compare(Path(sys.argv[1]), Path(scratch))
