import html
import json
import os
from typing import TYPE_CHECKING, Any

import pandas as pd

from . import _native

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result:
    """What an analysis found. Print it, or leave it at the end of a notebook's cell to see the report.

    `notes` says how the data was understood. `result["diagnostics"]` gives any field of the JSON.
    """

    def __init__(self, document: str, text: str, page: str, notes: list[str]) -> None:
        self._json, self._text, self._html, self.notes = document, text, page, notes
        self._fields: dict[str, Any] = json.loads(document)

    def __getitem__(self, field: str) -> Any:
        return self._fields[field]

    @property
    def selected(self) -> list[str]:
        """The names of the selected variables, in column order."""
        return list(self["selected"])

    @property
    def variables(self) -> pd.DataFrame:
        """Every column but the response, by name, with its type, whether it is selected, and its scores.

        Of more than 100,000, only the selected, the uncertain and the leading thousand.
        """

        def row(variable: dict[str, Any]) -> dict[str, Any]:
            plain = {name: value for name, value in variable.items() if not name.startswith("scores")}
            spreads = {f"{name}_sd": value for name, value in variable.get("scores_sd", {}).items()}
            return {**plain, **variable["scores"], **spreads}

        return pd.DataFrame(map(row, self["variables"])).set_index("name")

    @property
    def effects(self) -> pd.DataFrame:
        """How the response changes with each selected variable, with a 95% interval; the most important first.

        That is a `ratio` for a time or a rate, and otherwise a `change`.
        """
        effects, named = self._fields.get("effects", []), ["variable", "of", "direction", "from", "to"]
        size = "ratio" if effects and "ratio" in effects[0] else "change"
        rows = ([*(each[name] for name in named), *each[size].values()] for each in effects)
        return pd.DataFrame(rows, columns=[*named, size, "lower", "upper"]).set_index("variable")

    @property
    def contrasts(self) -> pd.DataFrame:
        """The table of `effects.csv`: a row for each comparison of two values, with its difference and its ratio.

        It has the selected variables, the covariates, any that `contrast` names, and any treatment's average effect.
        """
        return pd.DataFrame(self._fields.get("contrasts", []))

    @property
    def groups(self) -> list[list[str]]:
        """The 95% credible set of each finding that has more than one member. `variables` has each one's probability."""
        return list(self._fields.get("groups", []))

    @property
    def interactions(self) -> list[tuple[str, str]]:
        """Pairs whose joint effect is not the sum of their own, the strongest first."""
        return [tuple(pair["variables"]) for pair in self._fields.get("interactions", [])]

    def to_json(self) -> str:
        """The text of `result.json`, which is the same from R and from the command line."""
        return self._json

    def to_html(self) -> str:
        """The report, as one page that needs nothing else."""
        return self._html

    def save_report(self, path: str | os.PathLike[str]) -> None:
        _native.save(os.path.expanduser(path), self._html.encode())

    def _chart(self, top: int) -> dict[str, Any]:
        return dict(json.loads(_native.chart(self._json, top)))

    def plot(self, top: int = 20, ax: "Axes | None" = None) -> "Axes":
        """Bars for the `top` most important variables. It needs matplotlib."""
        from ._plots import importance

        return importance(self._chart(top), ax)

    def plot_effects(self, top: int = 12) -> "Figure":
        """The mean response against each of the `top` most important variables. It needs matplotlib."""
        from ._plots import effects

        return effects(self._fields.get("effects", [])[:top], self._chart(0)["is_logarithmic"])

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        # A frame keeps the report's styles out of the notebook.
        return f'<iframe sandbox srcdoc="{html.escape(self._html)}" style="width:100%;height:640px;border:0"></iframe>'
