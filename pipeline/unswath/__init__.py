"""Sharp, map-projected brightness-temperature images from radiometer swaths.

The names below, `unswath.sampling` and `unswath.simulate` are the public interface. They load on
first use, which keeps the command line quick to start.
"""

import importlib
import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

from unswath.errors import UnswathError
from unswath.version import __version__

if TYPE_CHECKING:
    from unswath.ingest import open_swath, open_swaths
    from unswath.reconstruct import reconstruct
    from unswath.swath import Swath

__all__ = ["Swath", "UnswathError", "__version__", "open_swath", "open_swaths", "reconstruct"]

_HOMES = {
    "Swath": "swath",
    "open_swath": "ingest",
    "open_swaths": "ingest",
    "reconstruct": "reconstruct",
}


class _Package(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'unswath' has no attribute {name!r}")
        return getattr(importlib.import_module(f"unswath.{_HOMES[name]}"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the module `reconstruct` would otherwise hide the function of that name.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *_HOMES})


sys.modules[__name__].__class__ = _Package
