"""Wide tables, reading and estimates. Needs `cargo build --release`, GNU time, NumPy, Polars and two idle cores.

Usage: python3 benches/scale.py [PART]...
"""

import json
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl
from genotypes import write_genotypes
from measure import ONE_SWEEP, print_header, print_processor, print_row, run, simulate

SEEDS = range(101, 111)


def correlated(folder: Path, predictors: int, seed: int, *, has_signal: bool = True) -> tuple[Path, set[str]]:
    """500 rows of normals whose neighbours correlate at 0.5. y is the product of two neighbours, two others, and noise."""
    random = np.random.default_rng(seed)
    x = random.normal(size=(predictors, 500))
    for place in range(1, predictors):
        x[place] = 0.5 * x[place - 1] + np.sqrt(0.75) * x[place]
    a, c, d = 10 * random.choice(predictors // 10, 3, replace=False)
    y = random.normal(size=500) + has_signal * (x[a] * x[a + 1] + x[c] + x[d])
    table = pl.DataFrame(x.round(4), schema=[f"x{place}" for place in range(predictors)], orient="col")
    table.with_columns(y=y).write_csv(folder / "correlated.csv")
    return folder / "correlated.csv", {f"x{place}" for place in [a, a + 1, c, d] if has_signal}


def widths(folder: Path) -> None:
    """The widths take turns, as a shared machine's speed drifts. CPU time and memory are medians over the seeds."""
    figures: dict[int, list[list[float]]] = {500: [], 2000: [], 10_000: []}
    for seed, predictors in product(SEEDS, figures):
        data, truth = correlated(folder, predictors, seed)
        job = run(f"select {data} --response y --threads 2 --format json")
        result = json.loads(job.output)
        at_level = {one["name"] for one in result["variables"] if one["scores"]["q_value"] <= 0.1}
        shares = [len(names - truth) / max(len(names), 1) for names in [set(result["selected"]), at_level]]
        figures[predictors].append([job.cpu_seconds, job.peak_mb, truth <= set(result["selected"]), *shares])
    print_header("p", "CPU seconds", "peak MB", "share of runs that find all four", "false share", "at `--fdr 0.1`")
    for predictors, runs in figures.items():
        print_row(predictors, *np.median(runs, axis=0)[:2], *np.mean(runs, axis=0)[2:])


def noise(folder: Path) -> None:
    """With no signal, the false discovery rate is the share of runs that select anything."""
    print_header("p", "runs", "that select anything", "at `--fdr 0.1`")
    results = []
    for seed in range(101, 141):
        data, _ = correlated(folder, 2000, seed, has_signal=False)
        results.append(json.loads(run(f"select {data} --response y --format json").output))
    least = [min(one["scores"]["q_value"] for one in result["variables"]) for result in results]
    print_row(2000, len(results), sum(bool(result["selected"]) for result in results), sum(q <= 0.1 for q in least))


def million(folder: Path) -> None:
    data, truth = write_genotypes(folder, 1000, 1_000_000, seed=101)
    job = run(f"select {data} --response PHENOTYPE --threads 2 --out {folder} --format json")
    result, sizes = (
        json.loads(job.output),
        [(folder / name).stat().st_size / 1e6 for name in ["result.json", "report.html"]],
    )
    selected = set(result["selected"])
    print_header("seconds", "peak MB", "planted variants found", "others", "result.json, MB", "report.html, MB")
    print_row(job.seconds, job.peak_mb, f"{len(selected & truth)} of {len(truth)}", len(selected - truth), *sizes)


def reading(folder: Path) -> None:
    """bartsel's time is that of the whole process, less its one sweep. Each is a median of nine, taken in turns."""
    tall, rules, rounds = simulate(folder, "cc1", 500_000, 20), ["auto", "quantile"], []
    for _ in range(9):
        start = time.perf_counter()
        pl.read_csv(tall)
        polars = time.perf_counter() - start
        jobs = [run(f"fit {tall} {ONE_SWEEP} --cuts {rule}") for rule in rules]
        rounds.append([polars, *(job.seconds - job.logged("fit_seconds") for job in jobs)])
    polars, *own = np.median(rounds, axis=0)
    print_header("500,000 × 20, `--cuts`", "Polars, seconds", "bartsel", "ratio")
    for rule, seconds in zip(rules, own, strict=True):
        print_row(rule, polars, seconds, seconds / polars)

    wide = simulate(folder, "cc1", 500, 20_000)
    pl.read_csv(wide).write_parquet(wide.with_suffix(".parquet"))
    print_header("500 × 20,000", "seconds", "peak MB")
    for path in [wide, wide.with_suffix(".parquet")]:
        job = run(f"fit {path} {ONE_SWEEP}")
        print_row(path.suffix, job.seconds, job.peak_mb)


def estimates(folder: Path) -> None:
    """A ratio is the estimate over the truth. The chains of tall jobs and of `backward` are short, to save time."""
    short = "--burn-in 100 --draws 100"
    methods = ["consensus", "permute", "dart", "abc", "vc"]
    jobs = [(50_000, 10, f"{method} {short}") for method in [*methods, "backward"] if method != "abc"]
    jobs += [(50_000, 10, "abc --abc-draws 200")]
    jobs += [(500, 20_000, method) for method in [*methods, "backward --screen 10"]]
    jobs += [(200, 2000, f"backward --drop-share 0.5 {short}")]
    jobs += [(200, predictors, f"permute --permutations 10000 {short}") for predictors in [200, 5000]]
    print_header("n", "p", "method", "seconds", "ratio", "peak MB", "ratio")
    for rows, predictors, method in jobs:
        words = f"select {simulate(folder, 'cc1', rows, predictors)} --response y --threads 2 --method {method}"
        estimate, job = json.loads(run(f"{words} --dry-run --format json").output), run(f"{words} --out {folder}/out")
        time_ratio, memory_ratio = 3600 * estimate["hours"] / job.seconds, estimate["memory_mb"] / job.peak_mb
        print_row(rows, predictors, f"`{method}`", job.seconds, time_ratio, job.peak_mb, memory_ratio)


if __name__ == "__main__":
    parts = {part.__name__: part for part in [widths, noise, million, reading, estimates]}
    print_processor()
    for chosen in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[chosen](Path(scratch))
