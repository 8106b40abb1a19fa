"""The model's linear algebra runs on one thread.

Its matrices are small, so more threads only get in each other's way. They would also round
differently, and a journal would then not replay on a machine with another number of cores.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401  # so that SciPy's own BLAS is found too
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def single_threaded() -> Iterator[None]:
    with _libraries().limit(limits=1, user_api="blas"):
        yield
