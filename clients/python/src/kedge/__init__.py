"""Regression and survival analysis across sites that cannot pool their data.

    sites = kedge.local({"oslo": frame, "lima": "lima.csv"})
    model = sites.fit("died ~ arm * sex", loss="logistic", lambda_=0, standard_errors="model")
    model.table

The package runs the kedge program. Keywords are its flags, with _ for -.
"""

from ._model import Model
from ._program import BadInput, KedgeError, KedgeWarning
from ._sites import Sites, connect, local
from ._summaries import Curves, Description, Validation

__all__ = [
    "BadInput",
    "Curves",
    "Description",
    "KedgeError",
    "KedgeWarning",
    "Model",
    "Sites",
    "Validation",
    "connect",
    "local",
]
