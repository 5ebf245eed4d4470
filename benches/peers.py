"""bartsel beside bartz and stochtree, on Friedman's data with 1,000 + 1,000 sweeps. Start it from peers.sh."""

import json
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import jax
import numpy as np
from bartz.BART import gbart
from measure import print_header, print_processor, print_row, run, simulate
from numpy.typing import NDArray
from stochtree import BARTModel, OutcomeModel

Array = NDArray[np.float64]

SWEEPS = 1000
# Rows, predictors, trees, and whether the response is binary.
CASES = [
    (500, 50, 20, False),
    (500, 50, 50, False),
    (500, 50, 20, True),
    (1_000, 200, 200, False),
    (10_000, 100, 50, False),
    (100_000, 100, 50, False),
]
# Beyond this, stochtree takes a quarter of an hour.
STOCHTREE_ROWS = 10_000


def load(path: Path) -> tuple[Array, Array]:
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    return table[:, :-1], table[:, -1]


def fit_bartz(x: Array, y: Array, trees: int, binary: bool, seed: int, x_test: Array | None = None) -> Any:
    chain = {"ntree": trees, "nskip": SWEEPS, "ndpost": SWEEPS, "keepevery": 1, "printevery": None, "seed": seed}
    model = gbart(x, y, x_test=x_test, type="pbart" if binary else "wbart", **chain)
    return jax.block_until_ready(model)


def fit_stochtree(x: Array, y: Array, trees: int, binary: bool, seed: int) -> None:
    general: dict[str, object] = {"num_threads": 1, "random_seed": seed}
    if binary:
        general |= {"outcome_model": OutcomeModel(outcome="binary", link="probit"), "sample_sigma2_global": False}
    forest = {"num_trees": trees, "sample_sigma2_leaf": False}
    chain = {"num_gfr": 0, "num_burnin": SWEEPS, "num_mcmc": SWEEPS}
    BARTModel().sample(X_train=x, y_train=y, general_params=general, mean_forest_params=forest, **chain)


def seconds_of(fit: Callable[[int], object], seed: int) -> float:
    start = time.perf_counter()
    fit(seed)
    return time.perf_counter() - start


def speed(folder: Path) -> None:
    """Medians of up to three rounds, in which the packages take turns."""
    print_header("n", "p", "trees", "response", "bartsel", "with reading", "bartz", "stochtree", "factor")
    for rows, predictors, trees, binary in CASES:
        path = simulate(folder, "bc1" if binary else "cc1", rows, predictors)
        x, y = load(path)
        peers = [partial(fit, x, y, trees, binary) for fit in [fit_bartz, fit_stochtree]]
        peers = peers[: 2 if rows <= STOCHTREE_ROWS else 1]
        # The first call compiles.
        peers[0](0)
        # The log gives hundredths of a second, so short fits are timed several at a time.
        chains = 1 + 400_000 // (rows * trees)
        rounds = []
        for seed in range(1, 4 if rows < 10_000 else 2):
            job = f"fit {path} --response y --classic --trees {trees} --threads 1 --seed {seed} --chains"
            ours = [run(f"{job} {chains}").logged("fit_seconds") / chains, run(f"{job} 1").seconds]
            rounds.append(ours + [seconds_of(peer, seed) for peer in peers])
        fit, whole, *theirs = map(statistics.median, zip(*rounds, strict=True))
        response = "binary" if binary else "continuous"
        print_row(rows, predictors, trees, response, fit, whole, *[*theirs, "not run"][:2], min(theirs) / fit)


def prediction(folder: Path) -> None:
    """Means over five data sets, each with 1,000 held-out rows."""
    print_header("n", "p", "trees", "bartsel RMSE", "bartz RMSE", "ratio")
    for rows, predictors, trees in [(500, 10, 200), (500, 50, 20), (2_000, 50, 50)]:
        results = []
        for seed in range(1, 6):
            train = simulate(folder, "cc1", rows, predictors, seed)
            test = simulate(folder, "cc1", 1000, predictors, 100 + seed)
            run(f"fit {train} --response y --classic --trees {trees} --chains 1 --seed {seed} --save {folder}/model")
            ours = json.loads(run(f"predict {folder}/model {test} --format json").output)["predictions"]
            x_test, y_test = load(test)
            theirs = fit_bartz(*load(train), trees, False, seed, x_test).yhat_test_mean
            errors = [np.sqrt(np.mean((y_test - np.array(f)) ** 2)) for f in [[row["mean"] for row in ours], theirs]]
            results.append(errors)
        our_error, their_error = np.mean(results, axis=0)
        print_row(rows, predictors, trees, our_error, their_error, our_error / their_error)


if __name__ == "__main__":
    print_processor()
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ["speed", "prediction"]:
            {"speed": speed, "prediction": prediction}[part](Path(scratch))
