"""A GlobalRegression's coefficients beside the measured ones, over a whole log."""

from __future__ import annotations

import numpy as np

from l2f_ros.analysis.identification.prediction import Prediction, compare_coefficients
from l2f_ros.analysis.identification.samples import ScreenedLog
from l2f_ros.compat.retired.modeling.regression import GlobalRegression
from l2f_ros.core.aircraft import Aircraft
from l2f_ros.core.signals import Array
from l2f_ros.modeling.coefficients import RigidBody

_CHUNK = 2000


def predict(regression: GlobalRegression, source: ScreenedLog, aircraft: Aircraft) -> Prediction:
    """Run the last fit over a log."""
    pool, cutoff = regression.pool, regression.settings.cutoff
    parameters = (regression.fit.parameters * pool.spread)[:, :, None]

    def evaluate(run: Array) -> tuple[Array, Array, Array]:
        variables, measured = RigidBody(aircraft).measure(run)
        chunks = np.split(variables, range(_CHUNK, len(variables), _CHUNK))
        predicted = np.concatenate([(pool.regressors(c) @ parameters)[..., 0].T for c in chunks])
        return variables, measured, predicted

    return compare_coefficients(source, evaluate, cutoff, regression.estimated)
