"""Accuracy and error rates on the planted tables of planted.py.

    error_rates.py --panels PANELS/*.csv.gz --cache runs

Each run's selections are kept under --cache, so a second call only prints the tables.
"""

import argparse
import json
import resource
import subprocess
import tempfile
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from planted import KINDS, Case, plant

LEVELS = [0.05, 0.1, 0.2]
Selections = dict[str, list[str]]


def bartsel(case: Case, command: list[str]) -> Selections:
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "data.csv"
        case.table.to_csv(data, index=False)
        arguments = [command[0], "select", str(data), "--response", "y", "--format", "json", *command[1:]]
        arguments += ["--event", "event"] if "event" in case.table else []
        result = json.loads(subprocess.run(arguments, capture_output=True, check=True).stdout)
    q_values = {variable["name"]: variable["scores"].get("q_value", 1) for variable in result["variables"]}
    return {"default": result["selected"]} | by_level(q_values)


def by_level(q_values: dict[str, float]) -> Selections:
    return {str(level): [name for name, q_value in q_values.items() if q_value <= level] for level in LEVELS}


def cpu_seconds() -> float:
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime


def scores(panel: Path, kind: str, seed: int, options: argparse.Namespace) -> list[dict[str, Any]]:
    labels = {"panel": panel.name.split(".")[0], "kind": kind, "seed": seed}
    kept = options.cache / ("-".join(map(str, labels.values())) + ".json")
    if not kept.exists():
        case = plant(panel, kind, seed)
        start = cpu_seconds()
        selections = bartsel(case, options.bartsel.split())
        labels["cpu_seconds"] = cpu_seconds() - start
        rows = [labels | {"rule": rule} | case.score(set(names)) for rule, names in selections.items()]
        kept.write_text(json.dumps(rows))
    return list(json.loads(kept.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--panels", nargs="+", type=Path, required=True)
    parser.add_argument("--kinds", nargs="+", default=KINDS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[101, 102, 103])
    parser.add_argument("--bartsel", default="target/release/bartsel", help="the program, and any options")
    parser.add_argument("--cache", type=Path, required=True)
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    cases = product(options.seeds, options.panels, options.kinds)
    runs = pd.DataFrame(row for seed, panel, kind in cases for row in scores(panel, kind, seed, options))
    runs = runs.assign(all="all", any_selected=runs["selected"] > 0)
    measures = ["f1", "recall", "false_share", "any_selected", "cpu_seconds"]
    for rule, part in runs.groupby("rule"):
        means = [part.groupby(key, sort=False)[measures].mean() for key in ("panel", "kind", "all")]
        print(f"\n{rule}\n{pd.concat(means).round(3).to_string()}")


if __name__ == "__main__":
    main()
