"""The default on tall and genome-wide tables, in turns with another build. Needs GNU time, pandas and two idle cores.

Usage: python3 benches/large.py OTHER_BINARY [TABLE]...
"""

import json
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import print_header, print_processor, print_row, run, simulate

PEOPLE = 2000
# The words that name a table and its covariates, and the columns that matter.
Study = tuple[str, set[str]]


def tall(rows: int, folder: Path, seed: int) -> Study:
    return str(simulate(folder, "cc1", rows, 20, seed)), {f"x{place}" for place in range(1, 6)}


def linked(folder: Path, seed: int) -> Study:
    """20,000 variants, each allele of which copies the one before 9 times in 10. Ten have 2% of the variance each."""
    random = np.random.default_rng(seed)
    hidden = random.random((20_000, 2, PEOPLE), dtype=np.float32)
    for place in range(1, len(hidden)):
        hidden[place] = np.where(random.random((2, PEOPLE)) < 0.9, hidden[place - 1], hidden[place])
    copies = (hidden < random.uniform(0.05, 0.5, (len(hidden), 1, 1))).sum(axis=1, dtype=np.int8)
    true, covariates = random.choice(len(copies), 10, replace=False), random.normal(size=(10, PEOPLE))
    y = sum(np.sqrt(0.02) * copies[place] / copies[place].std() for place in true) + 0.1 * covariates.sum(axis=0)
    others = pd.DataFrame(covariates.T.round(4)).add_prefix("c").assign(y=y + random.normal(0, 0.84, PEOPLE))
    pd.concat([pd.DataFrame(copies.T).add_prefix("x"), others], axis=1).to_csv(folder / "linked.csv", index=False)
    return f"{folder}/linked.csv --adjust {','.join(others.columns[:-1])}", {f"x{place}" for place in true}


def crowded(folder: Path, seed: int) -> Study:
    """2,000 normal columns, of which 50 have equal slopes and explain three quarters of the variance."""
    random = np.random.default_rng(seed)
    x, true = random.normal(size=(PEOPLE, 2000)), random.choice(2000, 50, replace=False)
    y = x[:, true] @ random.choice([-1, 1], 50) * np.sqrt(3 / 50) + random.normal(size=PEOPLE)
    pd.DataFrame(x.round(3)).add_prefix("x").assign(y=y).to_csv(folder / "crowded.csv", index=False)
    return f"{folder}/crowded.csv", {f"x{place}" for place in true}


TABLES: dict[str, Callable[[Path, int], Study]] = {
    "tall": partial(tall, 100_000),
    "million": partial(tall, 1_000_000),
    "linked": linked,
    "crowded": crowded,
}


def compare(other: Path, name: str, folder: Path) -> None:
    """CPU seconds are those of two threads. The other build would take too long on a million rows."""
    table, truth = TABLES[name](folder, 1)
    words = f"select {table} --response y --format json"
    theirs = float("nan") if name == "million" else run(f"{words} --threads 2", binary=other).cpu_seconds
    two, one = run(f"{words} --threads 2"), run(f"{words} --threads 1")
    estimate, selected = json.loads(run(f"{words} --threads 2 --dry-run").output), json.loads(two.output)["selected"]
    found = f"{len(truth.intersection(selected))} of {len(truth)}, and {len(set(selected) - truth)} more"
    ratios = [3600 * estimate["hours"] / two.seconds, estimate["memory_mb"] / two.peak_mb]
    print_row(name, two.cpu_seconds, theirs, one.seconds / two.seconds, two.peak_mb, found, *ratios)


if __name__ == "__main__":
    print_processor()
    estimates = ["`--dry-run`, over the time", "over the memory"]
    print_header("table", "CPU seconds", "the other's", "two threads' speed-up", "peak MB", "selected", *estimates)
    for chosen in sys.argv[2:] or TABLES:
        with tempfile.TemporaryDirectory() as scratch:
            compare(Path(sys.argv[1]), chosen, Path(scratch))
