"""The scikit-learn estimators."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from typing_extensions import Self

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.feature_selection import SelectorMixin
    from sklearn.utils import Tags, check_random_state, column_or_1d
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_consistent_length, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("bartsel's estimators need scikit-learn 1.6 or later: pip install scikit-learn") from error

from ._analysis import fit, select
from ._convert import check_order, table_of

# A tree cannot split fewer rows.
FEWEST_ROWS = 10


def _by_feature(variables: list[dict[str, Any]], count: int, value: Callable[[Any], float]) -> NDArray[np.float64]:
    """The result of a very wide table lists only its leading variables, each with its place. The others get 0."""
    values = np.zeros(count)
    for listed, variable in enumerate(variables):
        if (place := variable.get("place", listed)) < count:
            values[place] = value(variable)
    return values


class _Bart(BaseEstimator):
    random_state: Any
    n_jobs: int | None
    options: dict[str, Any] | None

    def _table(self, x: Any, *, reset: bool) -> pa.Table:
        """A data frame keeps its own types. Anything else must be numbers, with NaN for a gap."""
        is_frame = hasattr(x, "columns")
        checks = {"ensure_all_finite": "allow-nan", "ensure_min_samples": FEWEST_ROWS if reset else 1}
        table = table_of(validate_data(self, x, reset=reset, skip_check_array=is_frame, **checks))
        if reset:
            self._columns = table.column_names
        return table.rename_columns(self._columns)

    def _training_data(self, x: Any, y: Any, *, takes_times: bool = False) -> tuple[pa.Table, NDArray[Any]]:
        if y is None:
            raise ValueError(f"{type(self).__name__} requires y to be passed, but the target y is None")
        check_order(x, "y", y)
        is_survival = bool(getattr(getattr(y, "dtype", None), "names", None))
        if is_survival and not takes_times:
            raise ValueError(f"{type(self).__name__} takes no survival times; use BartSurvival")
        table, y = self._table(x, reset=True), y if is_survival else column_or_1d(y, warn=True)
        check_consistent_length(range(table.num_rows), y)
        if not is_survival and pd.isna(y).any():
            raise ValueError("Input y contains NaN; leave those rows out")
        return table, y

    def _threads(self) -> int | None:
        return self.n_jobs if self.n_jobs and self.n_jobs > 0 else None

    def _arguments(self, sample_weight: Any, groups: Any) -> dict[str, Any]:
        named = self.get_params(deep=False)
        if sample_weight is not None:
            named["weights"] = np.asarray(sample_weight, dtype=np.float64)
            if not named["weights"].any():
                raise ValueError("sample_weight must hold at least one weight that is not zero")
        if groups is not None:
            named["subject"] = np.asarray(groups)
        seed = named.pop("random_state")
        if seed is not None and not isinstance(seed, int | np.integer):
            seed = check_random_state(seed).randint(2**31)
        named = {name: value for name, value in named.items() if name not in ("n_jobs", "options", "min_features")}
        return {"progress": False, "seed": seed, "threads": self._threads(), **named, **(self.options or {})}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan, tags.target_tags.required = True, True
        return tags


class BartSelector(SelectorMixin, _Bart):
    """Keeps the features that drive the target, which is numbers, classes, or scikit-survival's times.

    Classes that are numbered need `options={"family": "classes"}`. In `fit`, rows with equal `groups` are of one subject.

    `method`, `fdr`, `chains`, `burn_in` and `draws` are as in `bartsel.select`, and `options` holds any others of its
    arguments. Without a `random_state` the seed is 1, so results repeat. `n_jobs` is the number of threads, by default
    one for each core. After fitting, `result_` is the `bartsel.Result`.

    If fewer than `min_features` are selected, the runners-up are kept too, so that a pipeline's next step has features
    in every fold. No error rate holds for those.
    """

    # For one that was pickled before it had this parameter.
    min_features = 0

    def __init__(
        self,
        method: str = "consensus",
        *,
        fdr: float | None = None,
        min_features: int = 0,
        chains: int | None = None,
        burn_in: int | None = None,
        draws: int | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.method, self.fdr, self.chains, self.burn_in, self.draws = method, fdr, chains, burn_in, draws
        self.min_features, self.random_state, self.n_jobs, self.options = min_features, random_state, n_jobs, options

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, groups: Any = None) -> Self:
        if not isinstance(self.min_features, int | np.integer) or self.min_features < 0:
            raise ValueError(f"min_features must be a whole number from 0 up, not {self.min_features!r}")
        self.result_ = select(*self._training_data(X, y, takes_times=True), **self._arguments(sample_weight, groups))
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self, "result_")
        kept = {*self.result_.selected, *(bar["name"] for bar in self.result_._chart(self.min_features)["bars"])}
        return _by_feature(self.result_["variables"], self.n_features_in_, lambda each: each["name"] in kept) > 0


class _BartModel(_Bart):
    def __init__(
        self,
        trees: int | None = None,
        *,
        chains: int | None = None,
        burn_in: int | None = None,
        draws: int | None = None,
        random_state: Any = None,
        n_jobs: int | None = None,
        options: dict[str, Any] | None = None,
    ) -> None:
        self.trees, self.chains, self.burn_in, self.draws = trees, chains, burn_in, draws
        self.random_state, self.n_jobs, self.options = random_state, n_jobs, options

    def _fit(self, table: pa.Table, y: pa.Array, arguments: dict[str, Any]) -> Self:
        response = "y"
        while response in table.column_names:
            response += "_"
        # Naming every feature keeps one that counts the rows, which would otherwise pass for an identifier.
        arguments = {"include": table.column_names, **arguments}
        self.model_ = fit(table.append_column(response, y), response, **arguments)
        return self

    def _predict(self, x: Any, **options: Any) -> pd.DataFrame:
        check_is_fitted(self, "model_")
        return self.model_.predict(self._table(x, reset=False), threads=self._threads(), **options)

    @property
    def feature_importances_(self) -> NDArray[np.float64]:
        """Each feature's share of the trees' splits."""
        check_is_fitted(self, "model_")
        variables = self.model_.result["variables"] if self.model_.result else []
        return _by_feature(variables, self.n_features_in_, lambda each: each["scores"].get("vip", 0.0))


class BartRegressor(RegressorMixin, _BartModel):
    """Predicts a number with lines and a sum of `trees` trees, 200 by default.

    The other parameters are as for `BartSelector`. After fitting, `model_` is the `bartsel.Model`.
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        table, y = self._training_data(X, y)
        arguments = {"family": "normal", **self._arguments(sample_weight, groups)}
        return self._fit(table, pa.array(y.astype(np.float64)), arguments)

    def predict(self, X: Any) -> NDArray[np.float64]:
        return np.array(self._predict(X)["mean"])

    def predict_interval(self, X: Any, level: float = 0.9) -> NDArray[np.float64]:
        """For each row, the two ends of an interval that should hold a new target with probability `level`."""
        return np.array(self._predict(X, level=level)[["prediction_lower", "prediction_upper"]])


class BartClassifier(ClassifierMixin, _BartModel):
    """Predicts a class with a sum of `trees` trees, or with one for each class if there are more than two.

    The other parameters are as for `BartSelector`. After fitting, `model_` is the `bartsel.Model`.
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        table, y = self._training_data(X, y)
        check_classification_targets(y)
        if sample_weight is not None:
            check_consistent_length(y, column_or_1d(sample_weight))
        self.classes_, codes = np.unique(y, return_inverse=True)
        arguments = {"family": "classes", **self._arguments(sample_weight, groups)}
        if len(np.unique(codes if sample_weight is None else codes[arguments["weights"] != 0])) == 1:
            raise ValueError("The target has only 1 class, so there is nothing to predict.")
        labels = pa.array([str(label) for label in self.classes_])
        return self._fit(table, pa.DictionaryArray.from_arrays(codes, labels, ordered=True), arguments)

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        predicted = self._predict(X)
        if "probability" in predicted:
            predicted = pd.DataFrame({0: 1 - predicted["probability"], 1: predicted["probability"]})
            # The library puts "no" before "yes" whatever their case, and NumPy puts capitals first.
            names = [str(label).strip().lower()[:1] for label in self.classes_]
            if names[::-1] == [name.lower()[:1] for name in self.model_.classes] != names:
                predicted = predicted[[1, 0]]
        predicted = predicted.drop(columns="class", errors="ignore")
        if len(self.model_.classes) < len(self.classes_):
            # The other classes had only rows of weight 0.
            predicted.columns = self.model_.classes
            predicted = predicted.reindex(columns=[str(label).strip() for label in self.classes_], fill_value=0.0)
        return np.array(predicted, dtype=np.float64)

    def predict(self, X: Any) -> NDArray[Any]:
        likeliest = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[likeliest])
