"""An estimator in the manner of scikit-survival's."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from typing_extensions import Self

from ._estimators import _BartModel

MOST_TIMES = 100
LEAST_SURVIVAL = 1e-300


class BartSurvival(_BartModel):
    """Predicts the time to an event. The target is a structured array of an event, as True or False, and a time.

    The other parameters are as for `BartRegressor`. After fitting, `model_` is the `bartsel.Model`, and `unique_times_`
    has the times that curves are given at: up to 100 of the target's own. `score` and curves that are not arrays need
    scikit-survival.
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        table, y = self._training_data(X, y, takes_times=True)
        fields = list(y.dtype.names or [])
        if len(fields) != 2 or y.dtype[0].kind != "b":
            raise ValueError("y must be a structured array of an event and a time, as from sksurv.util.Surv")
        events, times = y[fields[0]], y[fields[1]].astype(np.float64)
        arguments = {"event": events, **self._arguments(sample_weight, groups)}
        self._fit(table, pa.array(times), arguments)
        # A curve ends with the follow-up of the rows that count.
        known = np.unique(times[np.isfinite(times) & (True if sample_weight is None else arguments["weights"] > 0)])
        self.unique_times_ = known[np.unique(np.linspace(0, len(known) - 1, MOST_TIMES).round().astype(int))]
        return self

    def _survival(self, x: Any) -> NDArray[np.float64]:
        predicted = self._predict(x, times=self.unique_times_)
        return np.array(predicted.loc[:, predicted.columns.str.startswith("survival_at_")])

    def _as_curves(self, values: NDArray[np.float64], return_array: bool) -> NDArray[Any]:
        if return_array:
            return values
        from sksurv.functions import StepFunction

        return np.array([StepFunction(self.unique_times_, row) for row in values], dtype=object)

    def predict_survival_function(self, X: Any, return_array: bool = False) -> NDArray[Any]:
        """For each row, the chance of no event yet at each of `unique_times_`."""
        return self._as_curves(self._survival(X), return_array)

    def predict_cumulative_hazard_function(self, X: Any, return_array: bool = False) -> NDArray[Any]:
        return self._as_curves(-np.log(np.maximum(self._survival(X), LEAST_SURVIVAL)), return_array)

    def predict(self, X: Any) -> NDArray[np.float64]:
        """A score of risk, which is higher for an earlier event: minus the mean time that is lived within the follow-up."""
        return -np.array(self._predict(X, times=self.unique_times_[0])["restricted_mean"])

    def score(self, X: Any, y: Any) -> float:
        """Harrell's concordance."""
        from sksurv.metrics import concordance_index_censored

        return float(concordance_index_censored(*(y[field] for field in y.dtype.names), self.predict(X))[0])
