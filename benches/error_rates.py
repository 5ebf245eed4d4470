"""Accuracy and error rates on the planted tables of planted.py, for bartsel and for two peers.

    error_rates.py --panels PANELS/*.csv.gz --cache runs --methods bartsel ipss knockoffs

Each run's selections are kept under --cache, so a second call only prints the tables. The peers need
`pip install ipss knockpy`.
"""

import argparse
import json
import resource
import subprocess
import tempfile
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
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


def numbers(case: Case) -> tuple[pd.DataFrame, Any]:
    """The peers take neither categories nor gaps, so levels become codes and gaps become medians."""
    x = case.table.drop(columns="y")
    x = x.apply(lambda column: column if column.dtype.kind in "if" else pd.factorize(column)[0]).astype(float)
    return x.fillna(x.median()).loc[:, x.nunique() > 1], case.table["y"].to_numpy()


def ipss(case: Case, _: list[str]) -> Selections:
    from ipss import ipss as select

    x, y = numbers(case)
    q_values = select(x.to_numpy(), y, selector="gb")["q_values"]
    return by_level({x.columns[place]: q_value for place, q_value in q_values.items()})


def knockoffs(case: Case, _: list[str]) -> Selections:
    from knockpy import KnockoffFilter
    from knockpy.knockoff_stats import data_dependent_threshhold

    x, y = numbers(case)
    chooser = KnockoffFilter(ksampler="gaussian", fstat="randomforest", knockoff_kwargs={"method": "equicorrelated"})
    statistic = {"feature_importance": "default", "max_features": "sqrt", "min_samples_leaf": 3}
    chooser.forward(X=((x - x.mean()) / x.std()).to_numpy(), y=y, fstat_kwargs=statistic)
    # With an offset of 1 nothing is selected until 1/level variables are, which is more than are true here.
    thresholds = {level: data_dependent_threshhold(chooser.W, fdr=level, offset=0) for level in LEVELS}
    return {str(level): list(x.columns[chooser.W >= threshold]) for level, threshold in thresholds.items()}


METHODS: dict[str, Callable[[Case, list[str]], Selections]] = {"bartsel": bartsel, "ipss": ipss, "knockoffs": knockoffs}


def cpu_seconds() -> float:
    return time.process_time() + resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime


def scores(method: str, panel: Path, kind: str, seed: int, options: argparse.Namespace) -> list[dict[str, Any]]:
    labels = {"method": method, "panel": panel.name.split(".")[0], "kind": kind, "seed": seed}
    kept = options.cache / ("-".join(map(str, labels.values())) + ".json")
    if not kept.exists():
        case = plant(panel, kind, seed)
        np.random.seed(seed)
        start = cpu_seconds()
        selections = METHODS[method](case, options.bartsel.split())
        labels["cpu_seconds"] = cpu_seconds() - start
        rows = [labels | {"rule": rule} | case.score(set(names)) for rule, names in selections.items()]
        kept.write_text(json.dumps(rows))
    return list(json.loads(kept.read_text()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--panels", nargs="+", type=Path, required=True)
    parser.add_argument("--kinds", nargs="+", default=KINDS)
    parser.add_argument("--seeds", nargs="+", type=int, default=[101, 102, 103])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["bartsel"])
    parser.add_argument("--bartsel", default="target/release/bartsel", help="the program, and any options")
    parser.add_argument("--cache", type=Path, required=True)
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    cases = product(options.methods, options.seeds, options.panels, options.kinds)
    runs = pd.DataFrame(
        row for method, seed, panel, kind in cases for row in scores(method, panel, kind, seed, options)
    )
    runs = runs.assign(all="all", any_selected=runs["selected"] > 0)
    measures = ["f1", "recall", "false_share", "any_selected", "cpu_seconds"]
    for (method, rule), part in runs.groupby(["method", "rule"]):
        means = [part.groupby(key, sort=False)[measures].mean() for key in ("panel", "kind", "all")]
        print(f"\n{method}, {rule}\n{pd.concat(means).round(3).to_string()}")


if __name__ == "__main__":
    main()
