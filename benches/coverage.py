"""How often the 90% prediction intervals of `bartsel predict` hold a new response: means over five data sets."""

import csv
import json
import statistics
import tempfile
from pathlib import Path

from measure import print_header, print_row, run, simulate

OPTIONS = ["", "--chains 1", "--trees 200"]


def coverage(folder: Path, rows: int, predictors: int, options: str, seed: int) -> float:
    train = simulate(folder, "cc1", rows, predictors, seed)
    test = simulate(folder, "cc1", 1000, predictors, 100 + seed)
    run(f"fit {train} --response y {options} --seed {seed} --save {folder}/model")
    predictions = json.loads(run(f"predict {folder}/model {test} --format json").output)["predictions"]
    truths = (float(row["y"]) for row in csv.DictReader(test.read_text().splitlines()))
    pairs = zip(predictions, truths, strict=True)
    return statistics.fmean(row["prediction_lower"] <= y <= row["prediction_upper"] for row, y in pairs)


if __name__ == "__main__":
    print_header("n", "p", *(f"`{options}`" if options else "defaults" for options in OPTIONS))
    with tempfile.TemporaryDirectory() as scratch:
        for rows, predictors in [(500, 10), (500, 50), (2_000, 50)]:
            runs = [[coverage(Path(scratch), rows, predictors, each, seed) for seed in range(1, 6)] for each in OPTIONS]
            print_row(rows, predictors, *map(statistics.fmean, runs))
