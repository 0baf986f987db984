"""Settings for the whole suite: quick, repeatable, and runnable on a bare machine."""

import os
import sys
from ctypes.util import find_library

import pytest
from hypothesis import HealthCheck, settings

# Test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")

# Without the system's libraries, importing gmsh raises OSError. As a missing module, it is skipped.
if sys.platform == "linux" and find_library("GLU") is None:
    sys.modules["gmsh"] = None


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
