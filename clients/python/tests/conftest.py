import tempfile

import numpy as np
import pandas as pd
import pytest

import kedge


@pytest.fixture(scope="session")
def trial():
    random, rows = np.random.default_rng(23), 400
    frame = pd.DataFrame({
        "centre": random.choice(["lima", "oslo"], rows),
        "arm": pd.Categorical(random.choice(["placebo", "low", "high"], rows), ["placebo", "low", "high"]),
        "sex": random.choice(["F", "M"], rows),
        "age": random.normal(60, 10, rows),
    }, index=np.arange(rows) * 3)
    hazard = np.exp(0.04 * (frame.age - 60) - 0.5 * (frame.arm == "high"))
    death = np.ceil(random.exponential(100 / hazard))
    return frame.assign(days=np.minimum(death, 80), died=(death <= 80).astype(int))


@pytest.fixture
def sites(trial):
    return kedge.local(dict(list(trial.groupby("centre"))))


@pytest.fixture(autouse=True)
def scratch(tmp_path_factory, monkeypatch):
    """Every test ends with no copy of any row left behind."""
    directory = tmp_path_factory.mktemp("a b;$x")
    monkeypatch.setattr(tempfile, "tempdir", str(directory))
    yield directory
    assert list(directory.iterdir()) == []
