"""How far the selection depends on the seed: the mean Jaccard overlap of the selections at four seeds.

Usage: python3 benches/stability.py TABLE:RESPONSE...
"""

import json
import statistics
import sys
from itertools import combinations

from measure import print_header, print_row, run

SEEDS = [1, 2, 3, 4]


def main(cases: list[str]) -> None:
    print_header("table", "response", "selected", "Jaccard overlap")
    for table, _, response in (case.rpartition(":") for case in cases):
        runs = [run(f"select {table} --response {response} --seed {seed} --format json") for seed in SEEDS]
        chosen = [set(json.loads(each.output)["selected"]) for each in runs]
        overlap = statistics.mean(len(a & b) / len(a | b) if a | b else 1.0 for a, b in combinations(chosen, 2))
        print_row(table.rpartition("/")[2], response, ", ".join(str(len(names)) for names in chosen), overlap)


if __name__ == "__main__":
    main(sys.argv[1:])
