"""Fit a pooled CSV file with pandas and scikit-learn: the rival of the case file-to-model.

    kedge bench speed --cases file-to-model --pooled-peer 'python3 pooled.py'
"""

import sys

import pandas as pd
from sklearn.linear_model import Lasso
from sklearn.preprocessing import StandardScaler

LAMBDA: float = 0.01


def main(path: str) -> None:
    table = pd.read_csv(path)
    target = table.pop("y").to_numpy()
    features = StandardScaler(copy=False).fit_transform(table.to_numpy())
    # With far more rows than columns, the Gram matrix is scikit-learn's fastest way.
    model = Lasso(alpha=LAMBDA, precompute=True, copy_X=False, tol=1e-8).fit(features, target)
    print(f"non-zeros {(model.coef_ != 0).sum()}")


if __name__ == "__main__":
    main(sys.argv[1])
