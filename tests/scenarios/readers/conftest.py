"""Fixtures for the tests of the file readers."""

import numpy as np
import pytest


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data.csv"

    def write(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def assert_sound():
    """A check of the form that every discharge curve must have."""

    def check(curve):
        shares, volts = np.array(curve).T
        assert (shares[0], shares[-1]) == (0, 1)
        assert len(curve) <= 64
        assert (np.diff(shares) > 0).all()
        assert (np.diff(volts) <= 0).all()

    return check
