"""Writes a simulated PLINK set."""

from pathlib import Path

import numpy as np

EFFECTS = 5
SHARE_EACH = 0.05
BATCH = 2000
# A .bed file's two bits for 0, 1 and 2 copies.
CODES = np.array([3, 2, 0], dtype=np.uint8)


def write_genotypes(folder: Path, people: int, variants: int, seed: int) -> tuple[Path, set[str]]:
    """Independent variants with frequencies from 5% to 50%. Returns the .bed file and the variants that matter."""
    random = np.random.default_rng(seed)
    planted = random.choice(variants, EFFECTS, replace=False)
    phenotype = random.normal(0, np.sqrt(1 - EFFECTS * SHARE_EACH), people)
    with (folder / "set.bed").open("wb") as bed:
        bed.write(b"\x6c\x1b\x01")
        for first in range(0, variants, BATCH):
            size = min(BATCH, variants - first)
            bounds = random.integers(13, 129, (size, 1), dtype=np.uint8)
            alleles = random.integers(0, 256, (2, size, people), dtype=np.uint8) < bounds
            copies = alleles.sum(axis=0, dtype=np.uint8)
            for place in planted[(first <= planted) & (planted < first + size)]:
                own = copies[place - first]
                phenotype += np.sqrt(SHARE_EACH) * (own - own.mean()) / own.std()
            fours = CODES[copies].reshape(size, people // 4, 4)
            bed.write((fours[..., 0] | fours[..., 1] << 2 | fours[..., 2] << 4 | fours[..., 3] << 6).tobytes())
    (folder / "set.fam").write_text("".join(f"f p{row} 0 0 1 {value:.4f}\n" for row, value in enumerate(phenotype)))
    (folder / "set.bim").write_text("".join(f"1 rs{place} 0 {place} A C\n" for place in range(variants)))
    return folder / "set.bed", {f"rs{place}" for place in planted}
