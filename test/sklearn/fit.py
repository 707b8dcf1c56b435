"""Fits a pooled CSV file with scikit-learn and prints the intercept and coefficients as JSON.

Usage: fit.py FILE LOSS LAMBDA|cv L1_RATIO
"""
import json
import sys

import numpy as np
from sklearn import linear_model
from sklearn.base import BaseEstimator
from sklearn.model_selection import KFold


def estimator(loss: str, penalty: str, l1_ratio: float, rows: int) -> BaseEstimator:
    if penalty == "cv":
        return linear_model.LassoCV(cv=KFold(5, shuffle=True, random_state=0), max_iter=100_000)
    strength = float(penalty)
    if loss == "logistic":
        return linear_model.LogisticRegression(
            penalty="elasticnet", solver="saga", C=1 / (rows * strength), l1_ratio=l1_ratio, tol=1e-11, max_iter=100_000, random_state=0
        )
    if loss == "poisson":
        return linear_model.PoissonRegressor(alpha=strength, solver="newton-cholesky", tol=1e-12)
    return linear_model.ElasticNet(alpha=strength, l1_ratio=l1_ratio, tol=1e-13, max_iter=100_000)


def main(path: str, loss: str, penalty: str, l1_ratio: str) -> None:
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    x, y = table[:, :-1], table[:, -1]
    mean, scale = x.mean(axis=0), x.std(axis=0)
    model = estimator(loss, penalty, float(l1_ratio), len(y)).fit((x - mean) / scale, y)
    coefficients = np.ravel(model.coef_) / scale
    intercept = float(np.ravel(model.intercept_)[0] - coefficients @ mean)
    print(json.dumps({"intercept": intercept, "coefficients": coefficients.tolist()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
