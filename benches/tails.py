"""The share of null p-values that are very small, for rare and common columns. Needs `cargo build --release` and NumPy.

Usage: python3 benches/tails.py FIRST_SEED LAST_SEED [FLAG]...
"""

import json
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
from measure import BARTSEL, print_header, print_row
from numpy.typing import NDArray

RESPONSES = ["normal", "binary", "mostly zero"]
EACH = 250
LEVELS = [1e-2, 1e-3, 1e-4]


def p_values(response: str, seed: int) -> NDArray[np.float64]:
    """Flags in 0.5% to 3% of the rows, rare and common genotypes, and normals. None has any bearing on the response."""
    random = np.random.default_rng([RESPONSES.index(response), seed])
    rows = [300, 1000][seed % 2]
    shape = (rows, EACH)
    x = [
        random.random(shape) < random.uniform(0.005, 0.03, EACH),
        random.binomial(2, random.uniform(0.005, 0.03, EACH), shape),
        random.binomial(2, random.uniform(0.05, 0.5, EACH), shape),
        random.standard_normal(shape),
    ]
    noise, is_case = random.standard_normal(rows), random.random(rows) < 0.1
    y = {"normal": noise, "binary": is_case, "mostly zero": is_case * np.exp(noise)}[response]
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        header = ",".join([*(f"x{place}" for place in range(4 * EACH)), "y"])
        np.savetxt(file.name, np.column_stack([*x, y]), fmt="%.4g", delimiter=",", header=header, comments="")
        command = [str(BARTSEL), "select", file.name, "--response=y", "--format=json", "--threads=1", *sys.argv[3:]]
        result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return np.array([variable["scores"].get("p_value", np.nan) for variable in result["variables"]]).reshape(2, -1)


def main() -> None:
    seeds = range(int(sys.argv[1]), int(sys.argv[2]) + 1)
    with ThreadPoolExecutor(2) as pool:
        tables = np.array(list(pool.map(lambda job: p_values(*job), product(RESPONSES, seeds))))
    tables = tables.reshape(len(RESPONSES), len(seeds), 2, -1)
    parts = {
        f"{response}, {columns}": tables[row, :, column]
        for (row, response), (column, columns) in product(enumerate(RESPONSES), enumerate(["rare", "common"]))
    }
    print_header("response and columns", "p-values", *(f"under {level:g}, over that" for level in LEVELS))
    for name, values in (parts | {"all": tables}).items():
        count = int(np.isfinite(values).sum())
        print_row(name, count, *(float((values < level).sum() / count / level) for level in LEVELS))


if __name__ == "__main__":
    main()
