import json
from collections.abc import Iterator, Mapping
from typing import Generic, TypeVar

import pandas as pd

Each = TypeVar("Each")
SELECTION_COLUMNS = [
    "analysis",
    "response",
    "variable",
    "direction",
    "explained",
    "p_value",
    "q_value",
    "overall_q_value",
]


class Batch(Mapping[str, Each], Generic[Each]):
    """Many analyses. By name, it has the `Result` or the `Model` of each that finished.

    `summary` has a row for each analysis, and `selections` one for each selected variable. With `responses`, its
    `overall_q_value` counts the tests of all of them. `failures` has the cause for each analysis that failed.
    """

    def __init__(self, finished: Mapping[str, Each], document: str, text: str) -> None:
        fields = json.loads(document)
        rows, self._json, self._text = fields["analyses"], document, text
        self._finished = {row["analysis"]: finished[row["analysis"]] for row in rows if not row["error"]}
        self.failures: dict[str, str] = {row["analysis"]: row["error"] for row in rows if row["error"]}
        self.summary = pd.DataFrame(rows).set_index("analysis")
        self.selections = pd.DataFrame(fields["selections"], columns=SELECTION_COLUMNS)

    def __getitem__(self, name: str) -> Each:
        if name in self.failures:
            raise KeyError(f"{name} has failed: {self.failures[name]}")
        return self._finished[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._finished)

    def __len__(self) -> int:
        return len(self._finished)

    def to_json(self) -> str:
        """The text of `summary.json`."""
        return self._json

    def __repr__(self) -> str:
        return self._text.rstrip()
