import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks
from sksurv.metrics import (
    as_concordance_index_ipcw_scorer,
    as_cumulative_dynamic_auc_scorer,
    as_integrated_brier_score_scorer,
)
from sksurv.util import Surv

from bartsel import BartClassifier, BartRegressor, BartSelector, BartSurvival

pytestmark = pytest.mark.filterwarnings("ignore::bartsel.BartselWarning", "ignore:No features were selected")

BRIEF = {"chains": 1, "burn_in": 60, "draws": 40}


def expected_failures(estimator):
    too_rare = "its target has a class of 3 rows, which no tree can split off; bartsel refuses one of under 5"
    failures = {"check_sample_weight_equivalence_on_dense_data": "a weight is a precision, and not a count of rows"}
    return failures if isinstance(estimator, BartRegressor) else failures | {"check_fit2d_1feature": too_rare}


@parametrize_with_checks(
    [BartSelector(**BRIEF), BartRegressor(30, **BRIEF), BartClassifier(30, **BRIEF)],
    expected_failed_checks=expected_failures,
)
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.fixture
def x_and_y(patients):
    rows = patients[patients["y"] < 100]
    return rows.drop(columns="y"), rows["y"]


def test_a_selector_keeps_names_and_types_in_a_pipeline(x_and_y):
    x, y = x_and_y
    kept = BartSelector(**BRIEF).set_output(transform="pandas").fit_transform(x, y)
    pd.testing.assert_frame_equal(kept, x[["dose", "site"]])
    pipeline = make_pipeline(BartSelector(fdr=0.05, **BRIEF), Ridge())
    assert cross_val_score(pipeline, x[["dose", "age", "income"]], y, cv=2, n_jobs=2).min() > 0.25


def test_models_take_categories_and_survive_joblib(x_and_y, tmp_path):
    x, y = x_and_y
    regressor = BartRegressor(**BRIEF).fit(x, y)
    lower, upper = regressor.predict_interval(x).T
    assert regressor.score(x, y) > 0.85 and np.mean((lower < y) & (y < upper)) > 0.85
    labels = np.where(y > 7, "ill", "Well")
    classifier = BartClassifier(**BRIEF).fit(x, labels)
    assert classifier.score(x, labels) > 0.85 and classifier.model_.classes == list(classifier.classes_)
    for estimator in (regressor, classifier):
        joblib.dump(estimator, tmp_path / "estimator")
        assert np.array_equal(joblib.load(tmp_path / "estimator").predict(x), estimator.predict(x))


def test_classes_weights_groups_and_survival_times(x_and_y):
    x, y = x_and_y
    weights, groups = np.arange(len(y)) % 3, np.arange(len(y)) // 2
    labels = np.array(["c", "a", "b"])[np.digitize(y, [4, 9])]
    classifier = BartClassifier(**BRIEF).fit(x, labels, sample_weight=weights, groups=groups)
    assert classifier.score(x, labels) > 0.75 and classifier.predict_proba(x).shape == (len(y), 3)
    assert classifier.model_.result["rows"] == np.count_nonzero(weights)
    times = np.array(
        list(zip(y < 10, np.exp(np.minimum(y, 10) / 4), strict=True)), dtype=[("dead", "?"), ("days", "f8")]
    )
    selector = BartSelector(**BRIEF).fit(x, times, groups=groups)
    assert list(selector.get_feature_names_out()) == ["dose", "site"] and "ratio" in selector.result_.effects


def test_a_fold_that_selects_nothing_keeps_its_runners_up(x_and_y):
    x, y = x_and_y
    noise = np.random.default_rng(2).normal(size=len(y))
    selector = BartSelector(fdr=0.001, min_features=2, **BRIEF).fit(x, noise)
    assert selector.result_.selected == []
    assert set(selector.get_feature_names_out()) == set(selector.result_.variables["p_value"].nsmallest(2).index)
    assert np.isfinite(
        cross_val_score(make_pipeline(selector, Ridge()), x[["dose", "age", "smoker"]], noise, cv=2)
    ).all()
    assert list(BartSelector(min_features=1, **BRIEF).fit(x, y).get_feature_names_out()) == ["dose", "site"]


def test_scikit_survivals_metrics_accept_the_survival_estimator(x_and_y):
    x, y = x_and_y
    times = np.random.default_rng(3).exponential(np.exp(-y / 3))
    target = Surv.from_arrays(times < 0.4, np.minimum(times, 0.4))
    model, grid = BartSurvival(30, **BRIEF), np.quantile(times[times < 0.4], [0.2, 0.5, 0.8])
    assert cross_val_score(model, x, target, cv=2).min() > 0.65
    assert as_concordance_index_ipcw_scorer(model, tau=grid[-1]).fit(x, target).score(x, target) > 0.7
    assert as_cumulative_dynamic_auc_scorer(model, grid).fit(x, target).score(x, target) > 0.75
    assert as_integrated_brier_score_scorer(model, grid).fit(x, target).score(x, target) > -0.18
    curves = model.fit(x, target).predict_survival_function(x, return_array=True)
    assert curves.shape == (len(x), len(model.unique_times_)) and (np.diff(curves) <= 0).all()
    assert np.allclose(np.exp(-model.predict_cumulative_hazard_function(x, return_array=True)), curves)
    short = model.fit(x, target.astype([("event", "?"), ("time", "f4")]), sample_weight=times < 0.3)
    assert np.isfinite(short.predict_survival_function(x, return_array=True)).all()
    with pytest.raises(ValueError, match="use BartSurvival"):
        BartRegressor().fit(x, target)
