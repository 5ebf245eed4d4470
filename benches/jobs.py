"""Time and memory of whole jobs. Needs `cargo build --release`, GNU time and two idle cores.

Usage: python3 benches/jobs.py [PART]...
"""

import gzip
import json
import random
import socket
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import ONE_SWEEP, Run, command, print_header, print_processor, print_row, run, simulate


def methods(folder: Path) -> None:
    print_header("method", "p", "fits", "seconds", "CPU seconds", "peak MB")
    for method in ["consensus", "permute", "dart", "abc", "vc", "backward --screen 20"]:
        for predictors in [50, 200]:
            job = run(f"select {simulate(folder, 'cc1', 500, predictors)} --response y --threads 2 --method {method}")
            print_row(f"`{method}`", predictors, int(job.logged("fits")), job.seconds, job.cpu_seconds, job.peak_mb)


def backward(folder: Path) -> None:
    print_header("threads", "seconds", "seconds in fits", "overhead", "peak MB")
    for threads in [1, 2]:
        job = run(f"select {simulate(folder, 'cc1', 500, 50)} --response y --method backward --threads {threads}")
        sampling = job.logged("fit_seconds")
        print_row(threads, job.seconds, sampling, f"{threads * job.seconds / sampling - 1:.1%}", job.peak_mb)


def wide(folder: Path) -> None:
    print_header("seed", "selected", "seconds", "peak MB")
    for seed in range(1, 6):
        job = run(f"select {simulate(folder, 'cc1', 500, 5000, seed)} --response y --threads 2 --format json")
        print_row(seed, " ".join(json.loads(job.output)["selected"]), job.seconds, job.peak_mb)


def print_peaks(folder: Path, rows: int, predictors: int, jobs: list[str]) -> None:
    print_header("n", "p", "job", "peak MB")
    for job in jobs:
        ran = run(f"{job} {simulate(folder, 'cc1', rows, predictors)} --response y")
        print_row(rows, predictors, f"`{job}`", ran.peak_mb)


def long(folder: Path) -> None:
    """Memory should follow the data, and not the number of fits or of draws."""
    fits = [f"select --method permute --burn-in 0 --draws 2 --permutations {count}" for count in [20, 2000]]
    print_peaks(
        folder, 350_000, 10, fits + [f"fit --classic --chains 1 --burn-in 200 --draws {draws}" for draws in [100, 2000]]
    )


def tall(folder: Path) -> None:
    """Reading sets the peak on a few threads, so it takes many to show what one costs."""
    print_peaks(
        folder, 1_000_000, 100, [f"fit --classic --trees 50 --chains {count} --threads {count}" for count in [1, 8]]
    )


def reading(folder: Path) -> None:
    print_header("columns", "seconds for 50,000 rows", "for 500,000", "ratio", "peak MB", "for 500,000", "ratio")
    for scenario, columns in [("cc1", "20 numbers"), ("categories", "10 numbers, 10 categories")]:
        figures = []
        for rows in [50_000, 500_000]:
            runs = [run(f"fit {simulate(folder, scenario, rows, 20)} {ONE_SWEEP}") for _ in range(5)]
            figures.append((statistics.median(ran.seconds for ran in runs), runs[0].peak_mb))
        (quick, small), (slow, large) = figures
        print_row(columns, quick, slow, slow / quick, small, large, large / small)


def shapes(folder: Path) -> None:
    """A wide table upright and with its variables in rows, and a PLINK set."""
    rows = [line.split(",") for line in simulate(folder, "cc1", 500, 50_000).read_text().splitlines()]
    rows = [[f"s{number}", *row] for number, row in enumerate(rows)]
    for name, table in [("upright.csv", rows), ("turned.csv", zip(*rows, strict=True))]:
        (folder / name).write_text("".join(",".join(row) + "\n" for row in table))
    (folder / "set.fam").write_text("".join(f"f p{row} 0 0 1 {1 + row % 2}\n" for row in range(5000)))
    (folder / "set.bim").write_text("".join(f"1 rs{place} 0 {place} A C\n" for place in range(100_000)))
    (folder / "set.bed").write_bytes(b"\x6c\x1b\x01" + random.Random(1).randbytes(1250 * 100_000))
    print_header("table", "seconds", "peak MB")
    for data in ["upright.csv", "turned.csv --transpose", "set.bed"]:
        job = run(
            f"fit {folder}/{data} {ONE_SWEEP.replace('response y', 'response PHENOTYPE') if 'bed' in data else ONE_SWEEP}"
        )
        print_row(data, job.seconds, job.peak_mb)


def limits(folder: Path) -> None:
    """Gzip members can be joined, so a small file unpacks to any size."""
    print_header("input, under a 2 GB cap", "seconds to refuse", "peak MB")
    for name, piece, copies in [
        ("100 million rows", b"1,2\n" * 1_000_000, 100),
        ("2 million columns", b"a," * 2_000_000 + b"\n", 3),
        ("2,100 million cells", (b"1," * 999 + b"1\n") * 1000, 2100),
        ("a cell of 3 GB", b"x" * 1_000_000, 3000),
        ("10 GB unpacked", (b"1," + b"x" * 9997 + b"\n") * 1000, 1000),
    ]:
        (folder / "large.gz").write_bytes(gzip.compress(piece) * copies)
        refused = run(f"fit {folder}/large.gz {ONE_SWEEP} --header-row 1", expect=2, memory_cap=2 * 10**9)
        if "limit" not in refused.log[-1]["message"]:
            raise RuntimeError(refused.log[-1])
        print_row(name, refused.seconds, refused.peak_mb)


def on_two_workers(job: str, folder: Path) -> tuple[Run, list[list[int]]]:
    """Also returns the sizes of the data sets that each worker received."""
    run(f"credentials {folder}/tls --if-absent")
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        address = f"127.0.0.1:{placeholder.getsockname()[1]}"
    coordinating = f"{job} --threads 0 --listen {address} --tls {folder}/tls"
    worker = command(f"worker --threads 1 --connect {address} --tls {folder}/tls")
    workers = [subprocess.Popen(worker, stderr=subprocess.PIPE) for _ in range(2)]
    coordinator = run(coordinating)
    logs = [map(json.loads, process.communicate()[1].splitlines()) for process in workers]
    return coordinator, [[line["bytes"] for line in log if "bytes" in line] for log in logs]


def cluster(folder: Path) -> None:
    """Medians of five rounds. The workers' time includes starting, connecting and sending the data."""
    print_header("job", "two threads, seconds", "two workers, seconds", "efficiency")
    for method in ["permute --permutations 600", "abc --abc-draws 10000"]:
        job = f"select {simulate(folder, 'cc1', 500, 50)} --response y --method {method}"
        rounds = [(run(f"{job} --threads 2").seconds, on_two_workers(job, folder)[0].seconds) for _ in range(5)]
        local, remote = map(statistics.median, zip(*rounds, strict=True))
        # A shared machine's speed drifts, so each run is compared with its neighbour.
        ratios = sorted(local / remote for local, remote in rounds)
        print_row(f"`{method}`", local, remote, f"{ratios[2]:.0%} ({ratios[0]:.0%} to {ratios[4]:.0%})")


def transfer(folder: Path) -> None:
    """A data set travels as one byte a value, so 2,000,000 rows of 100 predictors are over 200 MB."""
    header, rows = run("simulate cm1 --rows 20000 --predictors 100").output.encode().split(b"\n", 1)
    (folder / "tall.gz").write_bytes(gzip.compress(header + b"\n") + gzip.compress(rows, 1) * 100)
    job, received = on_two_workers(
        f"fit {folder}/tall.gz --response y --classic --chains 20 --burn-in 10 --draws 10", folder
    )
    print_header("worker", "fits in the job", "data sets received", "MB")
    for number, sizes in enumerate(received, 1):
        print_row(number, int(job.logged("fits")), len(sizes), sum(sizes) / 1e6)


if __name__ == "__main__":
    every_part = [methods, backward, wide, long, tall, reading, shapes, limits, cluster, transfer]
    parts = {part.__name__: part for part in every_part}
    print_processor()
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or parts:
            parts[chosen](Path(scratch))
