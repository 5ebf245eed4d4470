"""Finds the columns of a table that drive a response, using Bayesian additive regression trees (BART)."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import BartselError, BartselWarning, InputError, OptionError, RunError
from ._native import VERSION

if TYPE_CHECKING:
    from ._analysis import batch, cost, fit, inspect, select
    from ._batch import Batch
    from ._estimators import BartClassifier, BartRegressor, BartSelector
    from ._model import Model
    from ._result import Result
    from ._survival import BartSurvival

__version__ = VERSION
__all__ = [
    "BartClassifier",
    "BartRegressor",
    "BartSelector",
    "BartSurvival",
    "BartselError",
    "BartselWarning",
    "Batch",
    "InputError",
    "Model",
    "OptionError",
    "Result",
    "RunError",
    "batch",
    "cost",
    "fit",
    "inspect",
    "select",
]

_HOMES = dict.fromkeys(["batch", "cost", "fit", "inspect", "select"], "_analysis")
_HOMES |= {"Batch": "_batch", "Model": "_model", "Result": "_result", "BartSurvival": "_survival"}


def __getattr__(name: str) -> Any:
    """The `bartsel` command imports this package too, and should not wait for pandas or need scikit-learn."""
    if name not in __all__:
        raise AttributeError(f"module 'bartsel' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES.get(name, '_estimators')}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
