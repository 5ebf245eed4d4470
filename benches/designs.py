"""Whether `--fdr 0.1` holds its level under confounding, repeats, uneven censoring, weights and overdispersion.

Each table has 20 normal predictors, of which x1 alone matters. Chains are short, as every effect is a line.
"""

import json
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from measure import print_header, print_row, run
from numpy.random import Generator

SEEDS = range(101, 201)
JOB = "--response y --fdr 0.1 --chains 1 --burn-in 200 --draws 40 --threads 1 --format json"


def predictors(random: Generator, rows: int) -> pd.DataFrame:
    return pd.DataFrame(random.normal(size=(rows, 20)), columns=[f"x{place}" for place in range(1, 21)])


def confounded(random: Generator) -> pd.DataFrame:
    """Five predictors correlate at 0.8 with age, which has a curved effect."""
    x, age = predictors(random, 300), random.normal(size=300)
    x.iloc[:, 1:6] = 0.6 * x.iloc[:, 1:6] + 0.8 * age[:, None]
    return x.assign(age=age, y=0.5 * x["x1"] + age + np.maximum(age, 0) + random.normal(size=300))


def repeated(random: Generator) -> pd.DataFrame:
    """Forty subjects of five rows, whose intercepts are as large as the noise. Only x1 changes within a subject."""
    subject = np.repeat(np.arange(40), 5)
    x = predictors(random, 40).iloc[subject].assign(x1=random.normal(size=200))
    return x.assign(id=subject, y=0.7 * x["x1"] + random.normal(size=40)[subject] + random.normal(size=200))


def repeated_classes(random: Generator) -> pd.DataFrame:
    table = repeated(random)
    return table.assign(y=table["y"] > 0)


def censored(random: Generator, noise: np.ndarray) -> pd.DataFrame:
    """Follow-up depends on x2, and about half of the times are censored."""
    x = predictors(random, 300)
    time, last_seen = np.exp(0.5 * x["x1"] + noise), np.exp(x["x2"] + 0.5 * random.normal(size=300))
    return x.assign(y=np.minimum(time, last_seen), status=time < last_seen)


def sampled(random: Generator) -> pd.DataFrame:
    """The weights are log-normal, and say nothing of the noise."""
    x = predictors(random, 300)
    return x.assign(w=np.exp(0.7 * random.normal(size=300)), y=0.5 * x["x1"] + random.normal(size=300))


def rates(random: Generator, rows: int) -> pd.DataFrame:
    """Sizes follow x2, and each row's rate has gamma noise with a coefficient of variation of a half."""
    x = predictors(random, rows)
    size = np.exp(2 + 0.7 * x["x2"] + 0.5 * random.normal(size=rows))
    return x.assign(size=size, y=random.poisson(size * np.exp(0.5 * x["x1"]) * random.gamma(4, 1 / 4, rows)))


CASES: list[tuple[str, Callable[[Generator], pd.DataFrame], list[str]]] = [
    ("Proxies of a confounder", confounded, ["--adjust age", "--exclude age"]),
    ("Subject-level variables", repeated, ["--subject id", "--exclude id"]),
    ("The same, two classes", repeated_classes, ["--subject id"]),
    ("Censoring, log-normal times", lambda random: censored(random, random.normal(size=300)), ["--event status"]),
    ("Censoring, exponential times", lambda random: censored(random, -random.gumbel(size=300)), ["--event status"]),
    ("Sampling weights", sampled, ["--weights w --weights-are sampling"]),
    ("Overdispersed rates, 300 rows", lambda random: rates(random, 300), ["--exposure size"]),
    ("The same, 40 rows", lambda random: rates(random, 40), ["--exposure size"]),
]


def main() -> None:
    print_header("design", "option", "false share", "x1 found")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        for name, make, choices in CASES:
            for option in choices:
                chosen = []
                for seed in SEEDS[: 20 if "exclude" in option else None]:
                    make(np.random.default_rng(seed)).to_csv(path, index=False)
                    chosen.append(set(json.loads(run(f"select {path} {JOB} {option}").output)["selected"]))
                shares = [len(names - {"x1"}) / max(len(names), 1) for names in chosen]
                error = statistics.stdev(shares) / len(shares) ** 0.5
                found = statistics.fmean("x1" in names for names in chosen)
                print_row(name, f"`{option}`", f"{statistics.fmean(shares):.3f} ± {error:.3f}", f"{found:.2f}")


if __name__ == "__main__":
    main()
