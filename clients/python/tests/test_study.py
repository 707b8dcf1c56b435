import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import kedge

UNPENALISED = {"lambda_": 0, "standard_errors": "model"}


def close(got, want):
    np.testing.assert_allclose(np.asarray(got, float), np.asarray(want, float), rtol=1e-5, atol=1e-7)


def in_kedges_words(series):
    return series.rename(lambda name: name.replace("[T.", "=").replace("]", "").replace("Intercept", "(intercept)"))


def test_a_logistic_model_is_that_of_statsmodels(trial, tmp_path):
    trial[trial.centre == "lima"].to_csv(tmp_path / "-lima.csv", index=False)
    sites = kedge.local({"oslo": trial[trial.centre == "oslo"], "lima": tmp_path / "-lima.csv"})
    model = sites.fit("died ~ arm * sex + age", loss="logistic", where="age >= 45", **UNPENALISED)
    want = smf.glm("died ~ arm * sex + age", trial[trial.age >= 45], family=sm.families.Binomial()).fit(tol=1e-12)

    terms = in_kedges_words(want.params).index
    assert sorted(model.table.index) == sorted(terms)
    close(model.coefficients[terms], want.params)
    close(model.table.std_error[terms], want.bse)
    close(model.covariance.loc[terms, terms], want.cov_params())
    close([model.log_likelihood, model.aic, model.rows], [want.llf, want.aic, want.nobs])
    assert list(model.tests.index) == ["arm", "sex", "age", "arm:sex"]
    assert list(model.sites.index) == ["oslo", "lima"]

    model = pickle.loads(pickle.dumps(model))
    pd.testing.assert_series_equal(model.predict(trial), want.predict(trial).rename("prediction"), rtol=1e-5)
    close(model.predict(trial, linear=True), np.log(want.predict(trial) / (1 - want.predict(trial))))
    assert "<table" in model._repr_html_() and "<img" in model._repr_html_() and "arm=high" in repr(model)


def test_flags_name_a_category_as_the_formula_does(sites):
    assert list(sites.fit("days ~ arm", lambda_=0, reference={"arm": "low"}).table.index[1:]) == ["arm=high", "arm=placebo"]
    assert list(sites.fit("days ~ arm + age", lambda_=1e3, unpenalized="arm").coefficients == 0) == [False, False, False, True]
    assert sites.fit("days ~ arm", lambda_=0, heterogeneity="arm=high").details["heterogeneity"]["sites"] == 2


def test_a_survival_study(sites, trial):
    model = sites.fit("Surv(days, died) ~ age", risk_at=[30, 60], check_hazards=True, **UNPENALISED)
    want = smf.phreg("days ~ age", trial, status=trial.died, strata=(trial.centre == "oslo").values, ties="efron").fit()
    close(model.table.loc["age", ["estimate", "std_error"]], [want.params[0], want.bse[0]])
    assert model.events == trial.died.sum() and list(model.hazard_checks.index) == ["age", "(global)"]
    assert (model.predict(trial, risk_at=30) < model.predict(trial, risk_at=60)).all()

    table = sites.describe(by="arm", features=["age", "sex"])
    close(table.query("column == 'age' and group == 'low'")["median"], [trial.age[trial.arm == "low"].median()])

    curves = sites.survival("Surv(days, died) ~ sex")
    close(curves.log_rank.statistic, sm.duration.survdiff(trial.days, trial.died, trial.sex)[0])
    assert isinstance(curves, pd.DataFrame) and curves.groups.events.sum() == trial.died.sum()

    checked = sites.validate(model)
    assert 0.55 < checked.set_index(["site", "measure"]).estimate["all", "concordance"] < 0.7
    assert "<img" in curves._repr_html_() and "<table" in checked._repr_html_()


@pytest.mark.skipif("STUDY_HUB" not in os.environ, reason="test/clients starts a hub")
def test_through_a_hub():
    study = Path(os.environ["STUDY_DIR"])
    pooled = pd.concat([pd.read_csv(path) for path in sorted(study.glob("*.csv"))])
    sites = kedge.connect(os.environ["STUDY_HUB"], tls=study / "certs" / "analyst-ada")
    model = sites.fit("y ~ x1 * x2", loss="logistic", **UNPENALISED)
    want = smf.glm("y ~ x1 * x2", pooled, family=sm.families.Binomial()).fit(tol=1e-12)
    close(model.coefficients, want.params)
    close(model.table.std_error, want.bse)
    close(sites.describe(features=["x1"])["mean"], [pooled.x1.mean()])
    assert "auc" in set(sites.validate(model).measure)
    with pytest.raises(kedge.BadInput, match="x11"):
        sites.fit("y ~ x11")
