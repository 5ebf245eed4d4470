#!/usr/bin/env python3
"""Scores `select --fdr 0.1` on tables whose true predictors are known. Needs numpy and pandas.

    run.py --binary target/release/bartsel --seeds 1 20 'proxy/*' dense/many_weak

A selected variable is right if it is true, or if its entry in `groups` holds a true one that no other accounts for.
`size` is the mean size of those groups, a lone variable counting 1. `covered` is the share of effects' intervals that
hold the truth. A scenario is short if its false share is two standard errors over 0.1, its recall is under the wanted one,
or under 0.9 are covered.
"""

import argparse
import fnmatch
import json
import math
import os
import shlex
import subprocess
import tempfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from case import SCENARIOS, Case

RATE = 0.1
Result = dict[str, Any]


def select(binary: str, case: Case, flags: str) -> Result:
    """The result, with the `seconds` of processor time that it took."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        case.table().to_csv(folder / "data.csv", index=False, float_format="%.7g")
        command = [binary, "select", f"{folder}/data.csv", "--response", "y", "--format", "json", "--threads", "1"]
        with (folder / "out").open("w") as out, (folder / "log").open("w") as log:
            process = subprocess.Popen([*command, *shlex.split(f"{case.flags} {flags}")], stdout=out, stderr=log)
            _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            raise RuntimeError(" ".join((folder / "log").read_text().split())[:120])
        return {**json.loads((folder / "out").read_text()), "seconds": usage.ru_utime}


def score(case: Case, result: Result) -> dict[str, float]:
    true, allowed = ({f"x{column}" for column in columns} for columns in (case.true, case.allowed))
    selected = [name for name in result["selected"] if name not in allowed]
    group = {name: {name}.union(*(g for g in result.get("groups", []) if name in g)) for name in selected}
    found = true & set(selected)
    for name in sorted(set(selected) - true):
        found |= set(sorted(group[name] & (true - found))[:1])
    held = [
        effect["change"]["lower"] <= curve(effect["to"]) - curve(effect["from"]) <= effect["change"]["upper"]
        for effect in result.get("effects", [])
        if effect["variable"][1:].isdigit() and (curve := case.curves.get(int(effect["variable"][1:])))
    ]
    return {
        "false": (len(selected) - len(found)) / max(len(selected), 1),
        "recall": len(found) / len(true) if true else math.nan,
        "size": float(np.mean([len(members) for members in group.values()])) if group else math.nan,
        "covered": float(np.mean(held)) if held else math.nan,
        "seconds": result["seconds"],
    }


def trial(binary: str, name: str, flags: str, seed: int) -> dict[str, float]:
    case = SCENARIOS[name].draw(np.random.default_rng([zlib.crc32(name.encode()), seed]))
    return score(case, select(binary, case, flags))


def measure(binary: str, name: str, seeds: range, flags: str = f"--fdr {RATE}") -> dict[str, float]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        runs = pd.DataFrame(pool.map(partial(trial, binary, name, flags), seeds))
    means = runs.mean().to_dict()
    short = means["false"] > RATE + 2 * runs["false"].sem() or means["recall"] < SCENARIOS[name].recall
    return {"error": runs["false"].sem(), "short": short or means["covered"] < 0.9, **means}


def main() -> None:
    import scenarios  # noqa: F401

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("patterns", nargs="*", default=["*"], help="scenarios, with wildcards")
    parser.add_argument("--binary", default="bartsel")
    parser.add_argument("--seeds", nargs=2, type=int, default=[1, 20], metavar=("FIRST", "LAST"))
    parser.add_argument("--flags", default=f"--fdr {RATE}", help="for bartsel, as in --flags='--method vc'")
    options = parser.parse_args()
    print(f"{'scenario':36}false share  recall  wanted  size  covered  seconds")
    for name in dict.fromkeys(name for pattern in options.patterns for name in fnmatch.filter(SCENARIOS, pattern)):
        try:
            m = measure(options.binary, name, range(options.seeds[0], options.seeds[1] + 1), options.flags)
        except RuntimeError as error:
            print(f"{name:36}{error}", flush=True)
            continue
        figures = f"{m['false']:.2f} ± {m['error']:.2f}{m['recall']:8.2f}{SCENARIOS[name].recall:8.2f}{m['size']:6.1f}"
        line = f"{name:36}{figures}{m['covered']:9.2f}{m['seconds']:9.1f}{'  short' * bool(m['short'])}"
        print(line.replace("nan", "  -"), flush=True)


if __name__ == "__main__":
    main()
