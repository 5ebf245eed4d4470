"""Held-out concordance and accuracy beside random forests of 500 trees: means over five folds.

It needs `pip install scikit-survival`, which ships the two survival tables.
"""

import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import print_header, print_row, run
from sklearn.datasets import load_digits, load_wine
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import KFold
from sksurv.datasets import load_gbsg2, load_whas500
from sksurv.ensemble import RandomSurvivalForest
from sksurv.metrics import concordance_index_censored

FOLDS = KFold(5, shuffle=True, random_state=101)


def predict(train: pd.DataFrame, test: pd.DataFrame, options: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        train.to_csv(Path(folder) / "train.csv", index=False)
        test.to_csv(Path(folder) / "test.csv", index=False)
        run(f"fit {folder}/train.csv --response y {options} --save {folder}/model")
        return pd.read_csv(io.StringIO(run(f"predict {folder}/model {folder}/test.csv").output))


def survival(x: pd.DataFrame, y: np.ndarray, train: np.ndarray, test: np.ndarray) -> list[float]:
    event, time = (y[field] for field in y.dtype.names or ())
    ours = -predict(x.assign(y=time, event=event).iloc[train], x.iloc[test], "--event event")["restricted_mean"]
    forest, numbers = RandomSurvivalForest(500, min_samples_leaf=15, random_state=1), pd.get_dummies(x)
    theirs = forest.fit(numbers.iloc[train], y[train]).predict(numbers.iloc[test])
    return [concordance_index_censored(event[test], time[test], risk)[0] for risk in (ours, theirs)]


def classes(x: pd.DataFrame, y: np.ndarray, train: np.ndarray, test: np.ndarray) -> list[float]:
    ours = predict(x.assign(y=y).iloc[train], x.iloc[test], "--family classes --chains 1")["class"]
    theirs = RandomForestClassifier(500, random_state=1).fit(x.iloc[train], y[train]).predict(x.iloc[test])
    return [float(np.mean(np.asarray(found) == y[test])) for found in (ours, theirs)]


def main() -> None:
    print_header("table", "measure", "bartsel", "random forest")
    tables = [("GBSG2", survival, load_gbsg2()), ("WHAS500", survival, load_whas500())]
    for name, load in [("wine", load_wine), ("digits", load_digits)]:
        x, y = load(return_X_y=True, as_frame=True)
        tables.append((name, classes, (x, y.to_numpy())))
    for name, score, (x, y) in tables:
        means = np.mean([score(x, y, train, test) for train, test in FOLDS.split(x)], axis=0)
        print_row(name, "concordance" if score is survival else "accuracy", *map(float, means))


if __name__ == "__main__":
    main()
