"""Mixing and prediction on real tables, from the folder that GAUNTLET_DATA names. Needs pandas and scikit-learn.

Usage: python3 benches/real.py [mixing] [prediction]
"""

import io
import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measure import print_header, print_row, run
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import KFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

TABLES = {
    "diabetes.csv": "progression",
    "ozone.csv": "ozone",
    "pima.csv": "diabetes",
    "panels/houses.csv.gz": "Gr_Liv_Area",
    "panels/proteins.csv.gz": "MSH6",
    "panels/mirna.csv.gz": "hsa-mir-21",
}
FOLDS = KFold(5, shuffle=True, random_state=101)


def mixing(data: Path) -> None:
    """Each figure is the worst over the effects' curves, their changes and their shares."""
    print_header("table", "response", "effects", "R-hat", "effective size", "CPU seconds")
    for name, response in TABLES.items():
        job = run(f"select {data / name} --response {response} --seed 101 --format json")
        result = json.loads(job.output)
        checks = [result["diagnostics"][kind] for kind in ["effects", "explained"]]
        checks += [effect["mixing"] for effect in result["effects"]]
        worst = max(own["r_hat"] for own in checks), min(own["effective_sample_size"] for own in checks)
        print_row(name, response, len(result["effects"]), *worst, job.cpu_seconds)


def held_out(table: pd.DataFrame, response: str) -> pd.DataFrame:
    parts = []
    with tempfile.TemporaryDirectory() as folder:
        for train, test in FOLDS.split(table):
            table.iloc[train].to_csv(f"{folder}/train.csv", index=False)
            table.iloc[test].to_csv(f"{folder}/test.csv", index=False)
            run(f"fit {folder}/train.csv --response {response} --save {folder}/model")
            parts.append(
                pd.read_csv(io.StringIO(run(f"predict {folder}/model {folder}/test.csv").output), index_col=False)
            )
            parts[-1].index = test
    return pd.concat(parts).sort_index()


def prediction(data: Path) -> None:
    """Root mean squared errors in five folds. Two classes count as 0 and 1. For the peers, blanks take the median."""
    print_header("table", "bartsel", "ridge", "forest", "boosting", "over the best", "90% intervals cover")
    peers: list[Any] = [
        make_pipeline(StandardScaler(), RidgeCV(np.logspace(-3, 4, 22))),
        RandomForestRegressor(200, max_features=1 / 3, random_state=1, n_jobs=-1),
        HistGradientBoostingRegressor(learning_rate=0.05, max_iter=200, max_depth=4, max_bins=63, random_state=1),
    ]
    for name, response in TABLES.items():
        table = pd.read_csv(data / name).dropna(subset=response).reset_index(drop=True)
        x, ours = pd.get_dummies(table.drop(columns=response)).astype(float), held_out(table, response)
        is_number = "mean" in ours
        y = table[response] if is_number else (table[response] == table[response].max()).astype(float)
        fits = [ours["mean" if is_number else "probability"]]
        fits += [cross_val_predict(peer, x.fillna(x.median()), y, cv=FOLDS) for peer in peers]
        errors = [float(np.sqrt(np.mean((fit - y) ** 2))) for fit in fits]
        covered = float(y.between(ours["prediction_lower"], ours["prediction_upper"]).mean()) if is_number else ""
        print_row(name, *errors, errors[0] / min(errors[1:]), covered)


if __name__ == "__main__":
    parts = {part.__name__: part for part in [mixing, prediction]}
    for chosen in sys.argv[1:] or parts:
        parts[chosen](Path(os.environ["GAUNTLET_DATA"]))
