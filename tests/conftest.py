import gc
import os
import sysconfig
from importlib.util import find_spec

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already fill every core
os.environ.setdefault("MRG32K3A_BACKEND", "rust")
# Finds `rss` and `sumo` in an environment that was not activated.
os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk all the libraries that the tests import
    gc.set_threshold(20_000)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """A test that asks for SimOpt, in any process, is skipped without it, or in CI fails."""
    try:
        return (yield)
    except Exception as error:
        is_missing = "reactive-sample-size[simopt]" in str(error) and not find_spec("simopt")
        if is_missing and not os.environ.get("CI"):
            pytest.skip("SimOpt is not installed: it allows only one minor version of NumPy")
        raise
