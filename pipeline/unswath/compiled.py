"""How the hot loops are compiled."""

import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event

F = TypeVar("F", bound=Callable[..., Any])

# Everything but "no NaN" and "no infinity": missing values pass through some kernels.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_QUICK_CACHE_VERSION = "0.68."  # `_QuickCache` leans on internals, so other releases go without


def kernel(function: F) -> F:
    """Compile ``function`` on first use, without the GIL, and keep the result on disk."""
    # No kernel allocates, so reference counting is off: it costs more than the inner loops.
    options: Any = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "_nrt": False}
    try:
        compiled: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the home folder can be written
        return cast(F, numba.njit(**options)(function))
    if numba.__version__.startswith(_QUICK_CACHE_VERSION):
        compiled._cache = _QuickCache(function)
    return cast(F, compiled)


class _QuickCache(caching.FunctionCache):
    """Loads a kernel without first setting up the compiler, which takes half a second."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _CompileNotice(event.Listener):
    """Explains the pause of a first run, once."""

    def __init__(self) -> None:
        self._first = threading.Lock()

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("unswath.") and self._first.acquire(blocking=False):
            logging.getLogger(__name__).info(
                "Compiling for this machine. Later runs reuse the result if it can be cached."
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
