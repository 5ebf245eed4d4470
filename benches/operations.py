"""Trials of the cluster that are too long for the tests. Each raises an error unless the result is an undisturbed run's.

Usage: python3 benches/operations.py [PART]..., after `cargo build --release`. Needs NumPy.
"""

import asyncio
import contextlib
import filecmp
import json
import random
import resource
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import Counter
from collections.abc import Callable
from itertools import count, cycle
from pathlib import Path

from genotypes import write_genotypes
from measure import command, print_header, print_row, run, simulate

FAULTS = 200
WORKERS = 3
CROWD = 2000
# A pause or a partition lasts up to twice the timeout, so some pass unnoticed and some lose the worker.
TIMEOUT = 2
SOAKED = [("cc1", 500, 200), ("cc2", 500, 8000), ("bm1", 1000, 50), ("missing", 2000, 50), ("categories", 1000, 40)]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as placeholder:
        return int(placeholder.getsockname()[1])


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise RuntimeError(otherwise)


class Node:
    """A process that can be replaced. Its log outlives it."""

    def __init__(self, arguments: list[str], log: Path) -> None:
        self.arguments, self.log = arguments, log
        self.start()

    def start(self) -> None:
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.arguments, stdout=subprocess.DEVNULL, stderr=log)

    def stop(self, how: int = signal.SIGKILL) -> None:
        self.process.send_signal(how)
        self.process.send_signal(signal.SIGCONT)
        self.process.wait()

    def logged(self, field: str) -> int:
        lines = map(json.loads, reversed(self.log.read_text().splitlines()))
        return int(next(line[field] for line in lines if field in line))

    def wait_until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            require(self.process.poll() is None, f"it ended early:\n{self.log.read_text()[-2000:]}")
            time.sleep(0.2)


class Cable:
    """Carries one worker's connections. While it is cut, it passes nothing and closes nothing."""

    def __init__(self, port: int) -> None:
        self.port, self.whole = port, asyncio.Event()
        self.whole.set()

    async def carry(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError):
            while True:
                data = await reader.read(1 << 16)
                await self.whole.wait()
                if not data:
                    return
                writer.write(data)
                await writer.drain()

    async def connect(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, asyncio.CancelledError):
            await self.whole.wait()
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self.port)
            await asyncio.gather(self.carry(reader, far_writer), self.carry(far_reader, writer))


async def disturb(job: str, folder: Path, chance: random.Random) -> Counter[tuple[str, str]]:
    """Runs a job to its end under faults, and counts them."""
    port, faults = free_port(), Counter[tuple[str, str]]()
    # The default of five attempts would blame a fit for these deaths.
    serving = f"--threads 0 --listen 127.0.0.1:{port} --worker-timeout {TIMEOUT} --max-attempts 1000"
    coordinator = Node(command(f"{job} {serving} --journal {folder}/journal --out {folder}"), folder / "log")
    cables, workers, clock = [Cable(port) for _ in range(WORKERS)], [], asyncio.get_running_loop()
    for cable in cables:
        near = (await asyncio.start_server(cable.connect, "127.0.0.1", 0)).sockets[0].getsockname()[1]
        workers.append(Node(command(f"worker --threads 1 --connect 127.0.0.1:{near}"), folder / "workers"))
    try:
        while True:
            await asyncio.sleep(chance.uniform(0.1, 1.0))
            if coordinator.process.poll() is not None:
                break
            fault = chance.choice(["kill", "terminate", "pause", "partition"])
            place = chance.randrange(WORKERS + 1)
            node, its_cables = (workers[place], [cables[place]]) if place < WORKERS else (coordinator, cables)
            seconds = chance.uniform(0, 2 * TIMEOUT)
            if fault == "pause":
                node.process.send_signal(signal.SIGSTOP)
                clock.call_later(seconds, node.process.send_signal, signal.SIGCONT)
            elif fault == "partition":
                for cable in its_cables:
                    cable.whole.clear()
                    clock.call_later(seconds, cable.whole.set)
            else:
                node.stop(signal.SIGKILL if fault == "kill" else signal.SIGTERM)
                node.start()
            faults[fault, "a worker" if place < WORKERS else "the coordinator"] += 1
    finally:
        for node in [coordinator, *workers]:
            node.stop()
    require(coordinator.process.returncode == 0, f"the job failed:\n{coordinator.log.read_text()[-2000:]}")
    return faults


def require_same(folder: Path, expected: str) -> None:
    require((folder / "result.json").read_text() == expected, "the result is not that of an undisturbed run")


def soak(folder: Path) -> None:
    """The seed fixes the tables and each job's list of faults, though not which fits they hit."""
    faults = Counter[tuple[str, str]]()
    print_header("seed", "scenario", "n", "p", "faults", "result")
    for seed, table in zip(count(1), cycle(SOAKED)):
        job = f"select {simulate(folder, *table, seed)} --response y --fdr 0.1 --seed {seed}"
        (own := folder / f"job-{seed}").mkdir()
        suffered = asyncio.run(disturb(job, own, random.Random(seed)))
        require_same(own, run(f"{job} --format json").output)
        print_row(seed, *table, suffered.total(), "equal")
        faults += suffered
        if faults.total() >= FAULTS and seed >= len(SOAKED):
            break
    print_header("fault", "of", "times")
    for (fault, victim), times in sorted(faults.items()):
        print_row(fault, victim, times)


def crowd(folder: Path) -> None:
    """Real workers, under a soft limit on descriptors that is lower than their number."""
    job, address = (
        f"select {simulate(folder, 'cc1', 500, 20)} --response y --method permute",
        f"127.0.0.1:{free_port()}",
    )
    resource.setrlimit(resource.RLIMIT_NOFILE, (8192, 8192))
    job += f" --permutations {2 * CROWD}"
    serving = command(f"{job} --threads 0 --listen {address} --worker-timeout 600 --out {folder}")
    coordinator, workers = Node(["prlimit", "--nofile=1024:8192", *serving], folder / "log"), []
    try:
        # Each is frozen as it joins, or the job would end before the last had.
        for joined in range(1, CROWD + 1):
            worker = subprocess.Popen(command(f"worker --threads 1 --connect {address}"), stderr=subprocess.PIPE)
            workers.append(worker)
            require(any(b"joined" in line for line in worker.stderr or []), f"worker {joined} could not join")
            worker.send_signal(signal.SIGSTOP)
        descriptors = len(list(Path(f"/proc/{coordinator.process.pid}/fd").iterdir()))
        require(descriptors > CROWD, f"the coordinator holds only {descriptors} descriptors")
        for worker in workers:
            worker.send_signal(signal.SIGCONT)
        require(coordinator.process.wait() == 0, coordinator.log.read_text()[-2000:])
    finally:
        coordinator.stop()
        for worker in workers:
            worker.kill()
            worker.communicate()
    require_same(folder, run(f"{job} --format json").output)
    print(f"{CROWD} workers were connected at once, on {descriptors} descriptors, and the result is equal")


def finished_fits(port: int) -> float:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with contextlib.suppress(OSError), direct.open(f"http://127.0.0.1:{port}/metrics") as page:
        return sum(float(line.split()[1]) for line in page if line.startswith(b"bartsel_fits_finished_total "))
    return 0


def journal(folder: Path) -> None:
    """A genotype is binned to one byte, so these are 1.1 GB. A worker receives them, and outlives the coordinator."""
    genotypes, _ = write_genotypes(folder, 11_000, 100_000, seed=1)
    job, port, metrics = f"fit {genotypes} --response PHENOTYPE --classic --chains 40", free_port(), free_port()
    serving = f"--threads 0 --listen 127.0.0.1:{port} --metrics 127.0.0.1:{metrics}"
    coordinator = Node(command(f"{job} {serving} --journal {folder}/journal --out {folder}"), folder / "log")
    worker = Node(command(f"worker --connect 127.0.0.1:{port}"), folder / "worker")
    try:
        coordinator.wait_until(lambda: finished_fits(metrics) >= 10)
        coordinator.stop()
        coordinator.start()
        require(coordinator.process.wait() == 0, coordinator.log.read_text()[-2000:])
    finally:
        coordinator.stop()
        worker.stop()
    resumed, size = coordinator.logged("resumed"), worker.logged("bytes")
    require(0 < resumed < 40 and size > 1e9, f"{resumed} fits were resumed, on data of {size} bytes")
    require_same(folder, run(f"{job} --format json").output)
    print(f"{size / 1e9:.2f} GB of binned data: {resumed} of 40 fits were resumed, and the result is equal")


def large_result(folder: Path) -> None:
    """The trees of one chain are more than SQLite takes as one value."""
    job = f"fit {simulate(folder, 'cc1', 100, 10)} --response y --classic --trees 1000 --chains 1 --draws 40000"
    _, again = (run(f"{job} --journal {folder}/journal --save {folder}/{name}") for name in ["first", "again"])
    size = (folder / "journal").stat().st_size
    require(again.logged("resumed") == 1 and size > 1e9, f"nothing was resumed from {size} bytes")
    require(filecmp.cmp(folder / "first", folder / "again", shallow=False), "the models differ")
    print(f"A result of {size / 1e9:.2f} GB was resumed, and the model is equal")


if __name__ == "__main__":
    parts = {part.__name__: part for part in [soak, crowd, journal, large_result]}
    for chosen in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[chosen](Path(scratch))
