"""Limits BLAS to one thread during a fit, because more threads slow such small matrices down."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import scipy.linalg  # noqa: F401  (its BLAS must be loaded before the controller looks)
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits = ExitStack()
_running = 0
_controller = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS until the last of the fits that run in this process's threads has ended."""
    global _running
    with _lock:
        if _running == 0:
            _limits.enter_context(_controller().limit(limits=1, user_api="blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if _running == 0:
                _limits.close()
