"""Runs the release binary, and measures it."""

import json
import platform
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BARTSEL = Path(__file__).resolve().parents[1] / "target/release/bartsel"
ONE_SWEEP = "--response y --classic --chains 1 --burn-in 0 --draws 1"


@dataclass
class Run:
    seconds: float
    cpu_seconds: float
    peak_mb: float
    output: str
    log: list[dict[str, Any]]

    def logged(self, field: str) -> float:
        """From the last log line that has the field."""
        return float(next(line[field] for line in reversed(self.log) if field in line))


def command(words: str, binary: Path = BARTSEL) -> list[str]:
    return [str(binary), *words.split(), "--log-format=json"]


def run(words: str, *, expect: int = 0, memory_cap: int | None = None, binary: Path = BARTSEL) -> Run:
    """GNU time starts the process, because a child of Python would inherit Python's peak memory."""
    cap = ["prlimit", f"--as={memory_cap}"] if memory_cap else []
    with tempfile.NamedTemporaryFile("r") as usage:
        timed = ["/usr/bin/time", "--quiet", "--format=%U %S %M", f"--output={usage.name}", *command(words, binary)]
        start = time.perf_counter()
        ended = subprocess.run(cap + timed, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - start
        user, system, kibibytes = map(float, usage.read().split())
    if ended.returncode != expect:
        raise RuntimeError(f"bartsel {words} exited with {ended.returncode}:\n{ended.stderr}")
    log = [json.loads(line) for line in ended.stderr.splitlines()]
    return Run(seconds, user + system, kibibytes * 1024 / 1e6, ended.stdout, log)


def simulate(folder: Path, scenario: str, rows: int, predictors: int, seed: int = 1) -> Path:
    path = folder / f"{scenario}-{rows}-{predictors}-{seed}.csv"
    if not path.exists():
        with path.open("w") as file:
            words = f"simulate {scenario} --rows {rows} --predictors {predictors} --seed {seed}"
            subprocess.run(command(words), stdout=file, stderr=subprocess.DEVNULL, check=True)
    return path


def print_row(*cells: object) -> None:
    def spell(cell: object) -> str:
        if isinstance(cell, float):
            return f"{cell:,.0f}" if cell >= 100 else f"{cell:#.3g}"
        return f"{cell:,}" if isinstance(cell, int) else str(cell)

    print("| " + " | ".join(map(spell, cells)) + " |", flush=True)


def print_header(*names: str) -> None:
    print()
    print_row(*names)
    print_row(*["---"] * len(names))


def print_processor() -> None:
    facts = Path("/proc/cpuinfo").read_text()
    name = facts.partition("model name")[2].partition("\n")[0].strip("\t :") or platform.machine()
    print(f"{name}, {'with' if 'avx512bw' in facts else 'without'} AVX-512")
