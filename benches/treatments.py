#!/usr/bin/env python3
"""How often the 95% interval of `--treatment`'s average effect holds the truth, and how often an idle modifier is selected.

treatments.py BINARY FIRST_SEED LAST_SEED
"""

import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

ROWS, WIDTH = 600, 15


def trial(binary: str, response: str, confounding: float, seed: int) -> dict[str, float]:
    """x0 changes the effect on a number or a chance, and nothing changes a hazard ratio. x1 to x3 are confounders."""
    random = np.random.default_rng(seed)
    x = random.standard_normal((ROWS, WIDTH))
    odds = confounding * (x[:, 1] + 0.5 * x[:, 2] + 0.5 * (x[:, 3] > 0))
    treated = random.random(ROWS) < 1 / (1 + np.exp(-odds))
    base = np.sin(1.5 * x[:, 1]) + 0.5 * x[:, 2] + 0.4 * x[:, 3] ** 2 + 0.5 * x[:, 4]
    table, flags = pd.DataFrame(x).add_prefix("x").assign(treated=treated.astype(int)), []
    if response == "number":
        table["y"], truth = base + treated * (0.5 + 0.5 * x[:, 0]) + random.standard_normal(ROWS), 0.5
    elif response == "chance":
        table["y"] = (random.random(ROWS) < 0.3 + 0.12 * np.tanh(base) + treated * 0.3 * (x[:, 0] > 0)).astype(int)
        truth = 0.15
    else:
        time, end = random.exponential(np.exp(-0.6 * base + 0.5 * treated)) ** 0.7, 3 * random.random(ROWS)
        table["y"], table["died"] = np.minimum(time, end), (time < end).astype(int)
        truth, flags = math.exp(-0.5), ["--event", "died"]
    command = [binary, "select", "-", "--response", "y", "--treatment", "treated", "--fdr", "0.1", "--threads", "1"]
    run = subprocess.run(
        [*command, *flags, "--format", "json"],
        input=table.to_csv(index=False),
        capture_output=True,
        text=True,
        check=True,
    )
    result = json.loads(run.stdout)
    effect, size = result["contrasts"][0], "ratio" if response == "time" else "change"
    true = set() if response == "time" else {"x0"}
    return {
        "covered": effect[f"{size}_lower"] <= truth <= effect[f"{size}_upper"],
        "bias": effect[size] - truth,
        "width": effect[f"{size}_upper"] - effect[f"{size}_lower"],
        "false": len(set(result["selected"]) - true) / max(len(result["selected"]), 1),
        "found": "x0" in result["selected"] if true else math.nan,
    }


def main() -> None:
    binary, seeds = sys.argv[1], range(int(sys.argv[2]), int(sys.argv[3]) + 1)
    for response in ["number", "chance", "time"]:
        for confounding in [0.0, 0.8]:
            with ThreadPoolExecutor(2) as pool:
                runs = pd.DataFrame(pool.map(partial(trial, binary, response, confounding), seeds))
            figures = "  ".join(f"{name} {value:.3f}" for name, value in runs.mean().items())
            print(f"{response:8}confounding {confounding}  {figures}", flush=True)


if __name__ == "__main__":
    main()
