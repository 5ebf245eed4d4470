"""Scores knockoffs or SuSiE on scenarios of the gauntlet, as run.py scores bartsel.

    others.py knockoffs 101 120 'dense/knockoff_*'

Knockoffs need `pip install knockpy`, and SuSiE needs R with susieR.
"""

import fnmatch
import subprocess
import sys
import tempfile
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import scenarios  # noqa: F401
from case import SCENARIOS, Case, standard

from run import RATE, Result, score

SUSIE = """
table <- as.matrix(read.csv(commandArgs(TRUE)))
fit <- susieR::susie(table[, -ncol(table)], table[, ncol(table)], L = 10)
for (set in fit$sets$cs) cat(colnames(table)[set[order(-fit$pip[set])]], "\\n")
"""


def knockoffs(case: Case) -> Result:
    """Gaussian, of minimum reconstructability (Spector and Janson 2022), with a cross-validated lasso."""
    from knockpy import KnockoffFilter

    chooser = KnockoffFilter(ksampler="gaussian", fstat="lasso", knockoff_kwargs={"method": "mvr"})
    chosen = chooser.forward(X=standard(case.x), y=case.y, fdr=RATE)
    return {"selected": [f"x{column}" for column in np.flatnonzero(chosen)]}


def susie(case: Case) -> Result:
    """With its defaults, each 95% credible set is a finding."""
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        case.table().to_csv(file.name, index=False, float_format="%.7g")
        printed = subprocess.run(["Rscript", "-e", SUSIE, file.name], capture_output=True, text=True, check=True)
    groups = [line.split() for line in printed.stdout.splitlines()]
    return {"selected": [group[0] for group in groups], "groups": groups}


def trial(peer: str, name: str, seed: int) -> dict[str, float]:
    case = SCENARIOS[name].draw(np.random.default_rng([zlib.crc32(name.encode()), seed]))
    np.random.seed(seed)
    return score(case, {"knockoffs": knockoffs, "susie": susie}[peer](case) | {"seconds": 0.0})


def main() -> None:
    peer, first, last, *patterns = sys.argv[1:]
    for name in (name for pattern in patterns for name in fnmatch.filter(SCENARIOS, pattern)):
        with ProcessPoolExecutor() as pool:
            means = pd.DataFrame(pool.map(partial(trial, peer, name), range(int(first), int(last) + 1))).mean()
        print(
            f"{name:36}false {means['false']:.2f}  recall {means['recall']:.2f}  size {means['size']:.1f}", flush=True
        )


if __name__ == "__main__":
    main()
