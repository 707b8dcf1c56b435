import os
import signal
import stat
import threading
import time

import numpy as np
import pandas as pd
import pytest

import kedge
from kedge import _program


def test_cells_and_names_arrive_unchanged():
    random = np.random.default_rng(1)
    start = pd.Series(pd.date_range("2020-02-20", periods=21))
    frame = pd.DataFrame({
        "Unnamed: 0": random.normal(size=21) * 1e-30, 'dose, "mg"; $(x)': random.normal(size=21), "=größe": np.float32(0.1),
        "count": pd.array([None, *range(20)], "Int64"), "code": ["NA", "042", "42"] * 7,
        "start": start, "end": (start + pd.to_timedelta(np.arange(21), "D")).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
    })
    sites = kedge.local(frame, agents=2)
    table = sites.describe(drop=["start", "end"]).set_index("column")
    for name in frame.columns[:3]:
        assert table["median"][name] == float(frame[name].median())
    assert table.missing["count"] == 1 and list(table.level["code"]) == ["042", "42", "NA"]

    assert list(sites.survival("Surv(count, count > 3) ~ code", missing="drop").groups.index) == ["042", "42", "NA"]

    model = sites.fit('I(end - start) ~ count + `dose, "mg"; $(x)`', lambda_=0, missing="drop")
    np.testing.assert_allclose(model.coefficients, [1, 1, 0], atol=1e-6)
    gaps = frame[["count", 'dose, "mg"; $(x)']].head(3)
    with pytest.warns(kedge.KedgeWarning, match="1 of 3"):
        np.testing.assert_allclose(model.predict(gaps), [np.nan, 1, 2], atol=1e-6)


def test_a_refusal_names_the_frame_and_its_row(sites, trial):
    spoilt = trial.assign(age=trial.age.mask(np.arange(len(trial)) == 7))
    with pytest.raises(kedge.BadInput, match="the data frame 'oslo', row 7, .*missing"):
        kedge.local({"oslo": spoilt}).fit("days ~ age")
    with pytest.raises(kedge.BadInput, match="--lambda"):
        sites.fit("days ~ age", lamda=0)


def test_doubts_become_warnings(sites):
    with pytest.warns(kedge.KedgeWarning, match="matches no cell") as caught:
        sites.fit("days ~ age", lambda_=0, missing_values={"age": [-9, -8]})
    assert len(caught) == 2 and caught[0].filename == __file__
    with pytest.warns(kedge.KedgeWarning, match="not converged"):
        assert not sites.fit("died ~ age + sex", loss="logistic", lambda_=0, max_rounds=1).converged


def test_an_absent_program_is_explained(sites, monkeypatch):
    monkeypatch.setenv("KEDGE_PROGRAM", "/absent/kedge")
    with pytest.raises(kedge.KedgeError, match="install a wheel"):
        sites.describe()


def test_a_long_job_shows_progress_and_stops_at_an_interrupt(sites, scratch, capfd, monkeypatch):
    monkeypatch.setattr(_program, "QUIET_SECONDS", 0)
    modes, said = [], []

    def interrupt():
        deadline = time.monotonic() + 60
        while "kedge: " not in "".join(said) and time.monotonic() < deadline:
            time.sleep(0.02)
            said.append(capfd.readouterr().err)
        modes.extend(stat.S_IMODE(path.stat().st_mode) for path in [*scratch.glob("*"), *scratch.glob("*/rows-*")])
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        sites.fit("died ~ age", loss="logistic", lambda_=0, tol=0, max_rounds=10**9)
    assert "kedge: " in "".join(said) and modes == [0o700, 0o600, 0o600]
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)
