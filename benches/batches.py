"""Many responses in one job. Needs `cargo build --release`, NumPy, GNU time and two idle cores.

Usage: python3 benches/batches.py [PART]...
"""

import json
import resource
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import command, print_header, print_processor, print_row, run

ROWS, PREDICTORS = 500, 200


def table(folder: Path, responses: int, seed: int = 1) -> Path:
    """Every fourth response follows three predictors of its own, and the rest are noise."""
    random, path = np.random.default_rng(seed), folder / f"{responses}-{seed}.csv"
    x = random.normal(size=(ROWS, PREDICTORS))
    y = random.normal(size=(ROWS, responses))
    for place in range(0, responses, 4):
        y[:, place] += 0.3 * x[:, np.arange(place, place + 3) % PREDICTORS].sum(axis=1)
    names = [f"x{place}" for place in range(PREDICTORS)] + [f"y{place}" for place in range(responses)]
    np.savetxt(path, np.hstack([x, y]), "%.4f", ",", header=",".join(names), comments="")
    return path


def local(folder: Path) -> None:
    print_header("job", "seconds", "CPU seconds", "peak MB", "estimated MB")
    for count in [10, 200]:
        job = f"select {table(folder, count)} --responses y* --threads 2"
        ran, estimate = (
            run(f"{job} --out {folder}/all-{count}"),
            json.loads(run(f"{job} --dry-run --format json").output),
        )
        print_row(f"{count} responses", ran.seconds, ran.cpu_seconds, ran.peak_mb, estimate["memory_mb"])
    job = f"select {table(folder, 200)} --exclude y* --threads 2 --out {folder}/one"
    alone = [run(f"{job} --response y{place}") for place in range(200)]
    seconds, cpu_seconds = sum(own.seconds for own in alone), sum(own.cpu_seconds for own in alone)
    print_row("200 separate runs", seconds, cpu_seconds, max(own.peak_mb for own in alone), "")


def workers(folder: Path) -> None:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    logs = [folder / f"worker-{number}" for number in range(2)]
    crew = [subprocess.Popen(command(f"worker --connect {address} --threads 1"), stderr=log.open("w")) for log in logs]
    job = f"select {table(folder, 200)} --responses y* --out {folder}/spread --journal {folder}/journal"
    ran = run(f"{job} --threads 0 --listen {address}")
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    for worker in crew:
        worker.wait()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    busy = (after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime) / 2 / ran.seconds
    sizes = [[json.loads(line).get("bytes", 0) for line in log.read_text().splitlines()] for log in logs]
    tables = [sum(size > ROWS * PREDICTORS for size in own) for own in sizes]
    print_header("seconds", "workers' CPU over that", "tables received", "coordinator's CPU seconds", "its peak MB")
    print_row(ran.seconds, f"{busy:.1%}", tables, ran.cpu_seconds, ran.peak_mb)


def errors(folder: Path) -> None:
    print_header("seed", "selections", "false", "with an overall q of 0.05", "false")
    for seed in range(101, 103):
        rows = json.loads(run(f"select {table(folder, 200, seed)} --responses y* --format json").output)["selections"]
        places = [(int(row["response"][1:]), int(row["variable"][1:])) for row in rows]
        is_false = np.array([y % 4 > 0 or (x - y) % PREDICTORS > 2 for y, x in places])
        is_kept = np.array([row["overall_q_value"] <= 0.05 for row in rows])
        print_row(seed, len(rows), int(is_false.sum()), int(is_kept.sum()), int(is_false[is_kept].sum()))


if __name__ == "__main__":
    print_processor()
    parts = {part.__name__: part for part in [local, workers, errors]}
    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or parts:
            parts[name](Path(scratch))
