"""Runs an analysis or a batch, and waits for it."""

import json
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, overload

import pandas as pd
from tqdm.auto import tqdm
from typing_extensions import Unpack

from . import _native
from ._batch import Batch
from ._convert import second_category, spelt, with_columns
from ._errors import BartselWarning, InputError
from ._model import Model
from ._options import BatchOptions, FitOptions, InspectOptions, SelectOptions
from ._result import Result

BAR = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}"
Names = str | Iterable[str]


def _prepare(is_fit: bool, data: Any, response: Any, options: Mapping[str, object]) -> _native.Job:
    if hasattr(options["responses"], "columns") or getattr(options["responses"], "ndim", 1) > 1:
        raise InputError(
            "responses takes the names of columns; put their values in the data, as with data.join(values)"
        )
    data, named = with_columns(data, response, options)
    return _native.Job(is_fit, data, spelt(named))


def _run(job: _native.Job, progress: bool | None, depth: int = 4) -> Any:
    """Returns a `Result`, a `Model` or a `Batch` of them. Its warnings are laid at the caller `depth` frames up."""

    def warn(messages: Iterable[str]) -> None:
        for message in messages:
            warnings.warn(message, BartselWarning, stacklevel=depth)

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
        text, models = job.finish()
    finally:
        job.cancel()
    outcome, finished = json.loads(text), {}
    for own, model in zip(outcome["results"], models, strict=True):
        result = Result(own["json"], own["text"], own["html"], own["notes"])
        finished[own["name"]] = Model(model, result) if model else result
        warn(f"{own['name']}: {message}" if own["name"] else message for message in own["warnings"])
    if not outcome["summary"]:
        return finished[""]
    many = Batch(finished, outcome["summary"]["json"], outcome["summary"]["text"])
    warn(f"{name} has failed: {cause}" for name, cause in many.failures.items())
    return many


def _analyse(is_fit: bool, data: Any, response: Any, options: Mapping[str, object], progress: bool | None) -> Any:
    answer = _run(_prepare(is_fit, data, response, options), progress, depth=5)
    answers: list[Any] = list(answer.values()) if isinstance(answer, Batch) else [answer]
    for each in answers:
        told = (each.result if is_fit else each)["response"]
        second = second_category(data, told["name"] if response is None else response)
        if second and options.get("positive") is None and _native.are_one_level(told.get("negative", ""), second):
            message = f'the positive class is "{told["positive"]}", though the categories have "{second}" last'
            warnings.warn(f'{message}; to model that one, pass positive="{second}"', BartselWarning, stacklevel=3)
    return answer


@overload
def select(data: Any, response: Any, *, progress: bool | None = None, **options: Unpack[SelectOptions]) -> Result: ...
@overload
def select(
    data: Any, *, responses: Names, progress: bool | None = None, **options: Unpack[SelectOptions]
) -> Batch[Result]: ...
def select(
    data: Any,
    response: Any = None,
    *,
    responses: Names | None = None,
    progress: bool | None = None,
    **options: Unpack[SelectOptions],
) -> Any:
    """Selects the columns of `data` that drive `response`.

    `data` is a pandas, Polars or PyArrow table, a NumPy array, or the path of a file. `response` is the name of one of
    its columns, or the values themselves, and so are `event`, `entry`, `exposure`, `treatment`, `weights` and `subject`.
    scikit-survival's structured arrays are survival times. `contrast` may be like `{"age": (40, 60)}`.
    `progress` shows a bar; by default, in a notebook or a terminal. Ctrl-C stops the
    run, and with `journal` the same call then resumes it.

    `responses` names several columns, or has patterns such as "gene_*". Each is analysed without the others, and the
    answer is a `Batch`.
    """
    return _analyse(False, data, response, {"responses": responses, **options}, progress)


@overload
def fit(data: Any, response: Any, *, progress: bool | None = None, **options: Unpack[FitOptions]) -> Model: ...
@overload
def fit(
    data: Any, *, responses: Names, progress: bool | None = None, **options: Unpack[FitOptions]
) -> Batch[Model]: ...
def fit(
    data: Any,
    response: Any = None,
    *,
    responses: Names | None = None,
    progress: bool | None = None,
    **options: Unpack[FitOptions],
) -> Any:
    """Fits a model to all the columns, for prediction. The arguments are as for `select`."""
    return _analyse(True, data, response, {"responses": responses, **options}, progress)


def batch(
    plan: str | os.PathLike[str], *, progress: bool | None = None, **options: Unpack[BatchOptions]
) -> Batch[Result | Model]:
    """Runs the analyses of a plan, a TOML file, as one job. One that fails gives a warning, and spares the rest."""
    many: Batch[Result | Model] = _run(_native.Job.of_plan(os.path.expanduser(plan), spelt(options)), progress)
    return many


def cost(
    data: Any, response: Any = None, *, responses: Names | None = None, **options: Unpack[SelectOptions]
) -> dict[str, float]:
    """What `select` would take: its `fits`, `core_hours`, `hours` on this many `threads`, and `memory_mb`."""
    return dict(json.loads(_prepare(False, data, response, {"responses": responses, **options}).cost()))


def inspect(data: Any, response: Any = None, **options: Unpack[InspectOptions]) -> pd.DataFrame:
    """How `data` is understood: each column's type, role and missing count. `attrs` has the rows, sheet and notes."""
    data, named = with_columns(data, response, options)
    found = json.loads(_native.inspect(data, spelt(named)))
    columns = pd.DataFrame(found.pop("columns")).set_index("name")
    columns.attrs.update(found)
    return columns


for _function, _options in ((select, SelectOptions), (fit, FitOptions), (batch, BatchOptions)):
    _function.__doc__ = f"{_function.__doc__}\n    {_options.__doc__}"
