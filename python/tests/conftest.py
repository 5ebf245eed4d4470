"""Tests of the Python package, and of all three front ends together. `.ci/run` shows what they need."""

import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest

matplotlib.use("agg")


@pytest.fixture
def brief():
    return {"chains": 2, "burn_in": 100, "draws": 50}


@pytest.fixture
def patients():
    """`y` depends on `dose` and `site`. There are gaps in a number, in a category and in the response."""
    random = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "dose": random.uniform(0, 10, 200).round(2),
            "age": random.integers(20, 80, 200),
            "income": random.normal(50, 10, 200).round(1),
            "site": pd.Categorical(random.choice(["north", "East", "süd"], 200)),
            "smoker": random.choice([True, False], 200),
            "treated": random.choice(["Yes", "No"], 200),
            "seen": pd.Timestamp("2025-01-01") + pd.to_timedelta(random.integers(0, 300, 200), unit="D"),
        }
    )
    frame["y"] = (frame["dose"] + 6 * (frame["site"] == "north") + random.normal(size=200)).round(2)
    frame.loc[::9, "income"], frame.loc[::17, "site"], frame.loc[5, "y"], frame.loc[8, "y"] = None, None, None, 9999
    return frame


@pytest.fixture
def command(tmp_path):
    """The command that the wheel installs."""

    def run(*words):
        ended = subprocess.run(
            [sys.executable, "-m", "bartsel", *words], cwd=tmp_path, capture_output=True, text=True, check=False
        )
        assert ended.returncode == 0, ended.stderr
        return ended.stdout

    return run


@pytest.fixture
def r(tmp_path):
    def run(code):
        (tmp_path / "script.R").write_text(code)
        ended = subprocess.run(["Rscript", "script.R"], cwd=tmp_path, capture_output=True, text=True, check=False)
        assert ended.returncode == 0, ended.stderr
        return ended.stdout

    return run
