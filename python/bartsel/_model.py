import os
import warnings
from pathlib import Path
from typing import Any

import pandas as pd
from typing_extensions import Unpack

from . import _native
from ._convert import source_of, spelt
from ._errors import BartselWarning
from ._options import PredictOptions
from ._result import Result


class Model:
    """A fitted model, from `bartsel.fit` or `Model.load`. R and the command line use the same files.

    `response` and `predictors` name its columns. `classes` are the response's, if it has any: the negative one first, or the
    lowest. `result` has the scores and diagnostics of the fit, unless the model was loaded.
    """

    def __init__(self, contents: bytes, result: Result | None = None, name: str = "the model") -> None:
        self._contents, self._native = contents, _native.Model(name, contents)
        self.response, self.predictors, self.classes = self._native.describe()
        self.result = result

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        return cls(Path(path).expanduser().read_bytes(), name=os.fspath(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        _native.save(os.path.expanduser(path), self._contents)

    def predict(self, data: Any, **options: Unpack[PredictOptions]) -> pd.DataFrame:
        """A row for each of `data`, whose columns are matched by name.

        A number gets `mean`, a survival time `median` and the chance of outlasting each of `times`, and classes their
        probabilities and the likeliest `class`. Of two, `probability_of` names the one that `probability` is for.
        `credible_lower` and `credible_upper` bound the estimate, and
        `prediction_lower` and `prediction_upper` a new response, each with probability `level`. A time beyond the
        follow-up is NaN. `posterior=N` adds N draws of each prediction, from `draw_1` on.
        """
        numbers, classes, messages = self._native.predict(source_of(data), spelt(options))
        for message in messages:
            warnings.warn(message, BartselWarning, stacklevel=2)
        columns: dict[str, Any] = dict(numbers) | ({"class": classes} if classes else {})
        if "probability" in columns:
            columns["probability_of"] = self.classes[1]
        return pd.DataFrame(columns, index=data.index if isinstance(data, pd.DataFrame) else None)

    def __reduce__(self) -> tuple[type["Model"], tuple[bytes, Result | None]]:
        return Model, (self._contents, self.result)

    def __repr__(self) -> str:
        return f"<bartsel.Model of {self.response!r} from {len(self.predictors)} predictors>"
