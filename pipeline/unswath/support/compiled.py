"""The hot loops are plain numba functions. This chooses their options and their cache's folder."""

import hashlib
import logging
import os
import re
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from unswath.support.cache import cache_folder
from unswath.support.checksums import discard_damaged, vouch_for

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    # Everything but "no NaN" and "no infinity": missing values pass through some kernels.
    "fastmath": {"nsz", "arcp", "contract", "afn", "reassoc"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^(?:from|import) (unswath[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_config: Any = numba.config


def kernel(function: F) -> F:
    """`numba.njit`, without the GIL, and cached wherever there is a folder to write in."""
    folder = _kernel_folder(function.__module__)
    # numba reads this as it decorates. The program's own functions keep their usual folder.
    usual, _config.CACHE_DIR = _config.CACHE_DIR, str(folder or "")
    try:
        return cast(F, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        _config.CACHE_DIR = usual


@cache
def _kernel_folder(module: str) -> Path | None:
    """numba notices edits to a kernel's own file only, so the name covers all that it imports."""
    digest = hashlib.sha256("".join(sorted(_sources(module))).encode()).hexdigest()[:16]
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for parent in (
        Path(chosen) if chosen else cache_folder(),
        Path(__file__).parent / "__pycache__",
    ):
        folder = parent / "kernels" / digest
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            for each in (folder, *folder.glob("*/")):  # numba keeps its files one level down
                tempfile.TemporaryFile(dir=each).close()
            discard_damaged(folder)
            return folder
    return None


def _sources(module: str) -> list[str]:
    """The text of a module, and of each of ours that its top level imports, however indirectly."""
    texts, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in texts:
            texts[name] = _source(name)
            for parent, members in _IMPORT.findall(texts[name]):
                waiting += [parent, *(f"{parent}.{each}" for each in re.findall(r"\w+", members))]
    return list(texts.values())


@cache
def _source(module: str) -> str:
    """Empty for a name that is no module."""
    stem = _ROOT.joinpath(*module.split("."))
    for path in (stem.with_suffix(".py"), stem / "__init__.py"):
        if path.is_file():
            return path.read_text("utf-8")
    return ""


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.locks_held = 0
        self.compiled_modules: set[str] = set()


_thread = _ThisThread()


class _Compiling(event.Listener):
    """numba sends this event only for what its cache lacks."""

    said = False

    def on_start(self, event: Any) -> None:
        module = event.data["dispatcher"].py_func.__module__ or ""
        if not module.startswith("unswath."):
            return
        _thread.compiled_modules.add(module)
        if not self.said:
            self.said = True
            logging.getLogger(__name__).info(
                "Compiling for this machine, which takes about 15 s. Later runs reuse the result."
            )

    def on_end(self, event: Any) -> None:
        pass


class _Saved(event.Listener):
    """numba has written its cache by the time that a thread lets go of the compiler's lock."""

    def on_start(self, event: Any) -> None:
        _thread.locks_held += 1

    def on_end(self, event: Any) -> None:
        _thread.locks_held -= 1
        while _thread.compiled_modules and not _thread.locks_held:
            if folder := _kernel_folder(_thread.compiled_modules.pop()):
                vouch_for(folder)


event.register("numba:compile", _Compiling())
event.register("numba:compiler_lock", _Saved())
