"""The cost of reading genotypes: a whole genome's memory, and VCF beside `plink2`, which must be on the path."""

import statistics
import subprocess
import tempfile
from pathlib import Path

from genotypes import write_genotypes
from measure import print_header, print_row, run

PEOPLE = 5000
TURNS = 3


def plink(words: str) -> float:
    """Its CPU seconds."""
    timed = ["/usr/bin/time", "--format=%U %S", "plink2", "--threads", "2", "--memory", "2000", *words.split()]
    ended = subprocess.run(timed, capture_output=True, text=True, check=True)
    return sum(map(float, ended.stderr.splitlines()[-1].split()))


def read(data: Path) -> str:
    """A dry run reads and bins everything."""
    return f"select {data} --join {data.with_name('traits.txt')} --response y --threads 2 --dry-run"


def write(folder: Path, variants: int) -> Path:
    bed, _ = write_genotypes(folder, PEOPLE, variants, seed=1)
    people = [line.split() for line in (folder / "set.fam").read_text().splitlines()]
    (folder / "traits.txt").write_text("FID IID y\n" + "".join(f"{own[0]} {own[1]} {own[5]}\n" for own in people))
    return bed


def main() -> None:
    print_header("file", "variants", "CPU seconds", "of `plink2`", "peak MB")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write(folder, 50_000)
        for export, ending in [("vcf", "vcf"), ("vcf bgz", "vcf.gz"), ("bcf", "bcf")]:
            plink(f"--bfile {folder}/set --export {export} --out {folder}/set")
            path = folder / f"set.{ending}"
            imported = f"--{export[:3]} {path} --make-pgen --out {folder}/imported"
            turns = [(run(read(path)), plink(imported)) for _ in range(TURNS)]
            own, theirs = (
                statistics.median(turn[0].cpu_seconds for turn in turns),
                statistics.median(turn[1] for turn in turns),
            )
            print_row(f"`.{ending}`", 50_000, own, theirs, turns[0][0].peak_mb)
            path.unlink()
        job = run(read(write(folder, 500_000)))
        print_row("`.bed`", 500_000, job.cpu_seconds, "", job.peak_mb)


if __name__ == "__main__":
    main()
