import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, PolynomialFeatures, RobustScaler, StandardScaler
from sklearn.svm import SVR, NuSVR

from tests.support.fleets import fitted_pipeline, held_out, simulated_fleet
from wearwatch.core.errors import InputError
from wearwatch.training.fit.convert import convert_pipeline, load_pipeline

COLUMNS = ["age", "rough", "heat", "power", "noise"]


@pytest.mark.parametrize(
    "steps",
    [
        (StandardScaler(), PCA(3), SVR(C=50)),
        (MinMaxScaler(), SVR(kernel="linear", C=50)),
        (RobustScaler(), PCA(2, whiten=True), NuSVR(kernel="poly", coef0=1)),
        (SVR(kernel="sigmoid", gamma=1e-5),),
    ],
)
def test_a_converted_pipeline_gives_its_own_results_with_intervals(steps):
    pipeline = fitted_pipeline(make_pipeline(*steps))
    model = convert_pipeline(pipeline, COLUMNS, simulated_fleet(20, seed=1), cap=500.0)
    fleet = simulated_fleet(10, seed=2)
    truths, estimates, lows, highs = held_out(model, fleet)
    expected = pipeline.predict(np.vstack([np.c_[x.ages, x.rows] for x in fleet.lives]))
    assert estimates == pytest.approx(expected.clip(0), abs=1e-6)
    assert np.mean((lows <= truths) & (truths <= highs)) > 0.8


@pytest.mark.parametrize(
    ("steps", "columns", "cause"),
    [
        ((PolynomialFeatures(), SVR()), COLUMNS, "PolynomialFeatures like this one cannot"),
        ((Ridge(),), COLUMNS, "Ridge like this one cannot"),
        ((MinMaxScaler((2, 3), clip=True), SVR()), COLUMNS, "does not give the pipeline's own"),
        ((SVR(),), [], "takes 5 inputs, and 0 are named"),
        ((SVR(),), [*COLUMNS[:4], "nois"], "Did you mean 'noise.mean'"),
    ],
)
def test_what_cannot_be_converted_is_refused(steps, columns, cause):
    with pytest.raises(InputError, match=cause):
        convert_pipeline(fitted_pipeline(make_pipeline(*steps)), columns, simulated_fleet(2), None)


def test_a_file_that_is_no_fitted_pipeline_is_refused(tmp_path):
    (tmp_path / "notes").write_text("hello")
    with pytest.raises(InputError, match="cannot be loaded"):
        load_pipeline(tmp_path / "notes")
    with pytest.raises(InputError, match="not been fitted"):
        convert_pipeline(SVR(), COLUMNS, simulated_fleet(2), None)
