"""Data and helpers that the tests share."""

import os
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import ridgererand as rr

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def roster():
    """Forty units with distinct text ids and three numeric covariates."""
    rng = np.random.default_rng(0)
    ids = pd.Index([f"p{i}" for i in range(1, 41)], name="id")
    return pd.DataFrame(rng.normal(size=(40, 3)).round(3), ids, ["a", "b", "c"])


@pytest.fixture(scope="session")
def nsw():
    return rr.datasets.nsw()


def quietly(function, *args, **kwargs):
    """Call a function whose design warnings are not what the test is about."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rr.DesignWarning)
        return function(*args, **kwargs)


def need(available, reason):
    """Skip for lack of a tool, except under .ci/run, which installs them all."""
    if not available:
        (pytest.fail if os.environ.get("RIDGERERAND_STRICT") else pytest.skip)(reason)
