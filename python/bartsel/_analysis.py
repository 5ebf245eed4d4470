"""Runs an analysis, and waits for it."""

import json
import sys
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
from tqdm.auto import tqdm
from typing_extensions import Unpack

from . import _native
from ._convert import spelt, with_columns
from ._errors import BartselWarning
from ._model import Model
from ._options import FitOptions, InspectOptions, SelectOptions
from ._result import Result

if TYPE_CHECKING:
    from ._native import Outcome

BAR = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"


def _prepare(is_fit: bool, data: Any, response: Any, options: Mapping[str, object]) -> _native.Job:
    data, named = with_columns(data, response, options)
    return _native.Job(is_fit, data, spelt(named))


def _run(job: _native.Job, progress: bool | None) -> "Outcome":
    def warn(messages: list[str]) -> None:
        for message in messages:
            warnings.warn(message, BartselWarning, stacklevel=4)

    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    warn(job.warnings)
    try:
        if address := job.start():
            print(f"Workers can join with: bartsel worker --connect {address}", file=sys.stderr, flush=True)
        with tqdm(total=1.0, disable=not progress, leave=False, bar_format=BAR) as bar:
            has_ended = False
            while not has_ended:
                has_ended, share, workers = job.poll()
                bar.set_postfix_str(f"{workers} workers" if address else "", refresh=False)
                bar.update(share - bar.n)
        outcome = job.finish()
    finally:
        job.cancel()
    warn(outcome["warnings"])
    return outcome


def select(data: Any, response: Any, *, progress: bool | None = None, **options: Unpack[SelectOptions]) -> Result:
    """Selects the columns of `data` that drive `response`.

    `data` is a pandas, Polars or PyArrow table, a NumPy array, or the path of a file. `response` is the name of one of
    its columns, or the values themselves, and so are `event`, `entry`, `exposure`, `treatment`, `weights` and `subject`.
    scikit-survival's structured arrays are survival times. `contrast` may be like `{"age": (40, 60)}`.
    `progress` shows a bar; by default, in a notebook or a terminal. Ctrl-C stops the
    run, and with `journal` the same call then resumes it.
    """
    job = _prepare(False, data, response, options)
    outcome = _run(job, progress)
    return Result(outcome["json"], outcome["text"], outcome["html"], job.notes)


def fit(data: Any, response: Any, *, progress: bool | None = None, **options: Unpack[FitOptions]) -> Model:
    """Fits a model to all the columns, for prediction. The arguments are as for `select`.

    The default of 20 trees suits measures of importance; `trees=200` predicts better.
    """
    job = _prepare(True, data, response, options)
    outcome = _run(job, progress)
    return Model(outcome["model"] or b"", Result(outcome["json"], outcome["text"], outcome["html"], job.notes))


def cost(data: Any, response: Any, **options: Unpack[SelectOptions]) -> dict[str, float]:
    """What `select` would take: its `fits`, `core_hours`, `hours` on this many `threads`, and `memory_mb`."""
    return dict(json.loads(_prepare(False, data, response, options).cost()))


def inspect(data: Any, response: Any = None, **options: Unpack[InspectOptions]) -> pd.DataFrame:
    """How `data` is understood: each column's type, role and missing count. `attrs` has the rows, sheet and notes."""
    data, named = with_columns(data, response, options)
    found = json.loads(_native.inspect(data, spelt(named)))
    columns = pd.DataFrame(found.pop("columns")).set_index("name")
    columns.attrs.update(found)
    return columns


for _function, _options in ((select, SelectOptions), (fit, FitOptions)):
    _function.__doc__ = f"{_function.__doc__}\n    {_options.__doc__}"
