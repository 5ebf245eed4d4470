"""Sets the CSV output of `bartsel study` beside the published figures, as docs/reproduction.md does it.

Usage: python3 benches/reproduction.py STUDY.csv...
"""

import csv
import math
import sys
from pathlib import Path

from measure import print_header, print_row

Row = dict[str, str]
MEASURES = ["recall", "precision"]


def agrees(row: Row, measure: str) -> bool:
    """Within three combined standard errors or 0.03, whichever is wider."""
    error = math.hypot(float(row[f"{measure}_se"]), float(row[f"published_{measure}_se"]))
    return abs(float(row[measure]) - float(row[f"published_{measure}"])) <= max(3 * error, 0.03)


def setting(row: Row) -> str:
    return " ".join(row[field].removesuffix(".0") for field in ["scenario", "n", "p", "sigma2"]).strip()


def pair(row: Row, prefix: str) -> str:
    figures = [(f"{float(row[prefix + measure]):.2f}", bool(prefix) or agrees(row, measure)) for measure in MEASURES]
    return " ".join(figure if usual else f"**{figure}**" for figure, usual in figures)


def print_table(rows: list[Row]) -> None:
    cells = {(setting(row), row["method"]): f"{pair(row, '')} ({pair(row, 'published_')})" for row in rows}
    settings, methods = (list(dict.fromkeys(keys)) for keys in zip(*cells, strict=True))
    print_header("setting", *methods)
    for name in settings:
        print_row(name, *(cells.get((name, method), "") for method in methods))


def main(paths: list[str]) -> None:
    studies = [list(csv.DictReader(Path(path).read_text().splitlines())) for path in paths]
    studies = [[row for row in study if row["published_recall"]] for study in studies]
    for study in studies:
        print_table(study)
    verdicts = [agrees(row, measure) for study in studies for row in study for measure in MEASURES]
    print(f"\n{sum(verdicts)} of {len(verdicts)} figures agree.")


if __name__ == "__main__":
    main(sys.argv[1:])
