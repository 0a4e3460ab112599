"""Sharp, map-projected brightness-temperature images from radiometer swaths.

The names below, `unswath.sampling` and `unswath.simulate` are the public interface. They load on
first use, which keeps the command line quick to start.
"""

import importlib
from typing import TYPE_CHECKING, Any

from unswath.errors import UnswathError
from unswath.version import __version__

if TYPE_CHECKING:
    from unswath.calibration.record import calibrate
    from unswath.engine.api import reconstruct
    from unswath.ingest import open_swath, open_swaths
    from unswath.product.pictures.products import plot
    from unswath.product.propagation import propagate
    from unswath.product.stored.series import series
    from unswath.product.stored.stack import open_products
    from unswath.schedule.api import run, status
    from unswath.swath import Swath

__all__ = [
    "Swath",
    "UnswathError",
    "__version__",
    "calibrate",
    "open_products",
    "open_swath",
    "open_swaths",
    "plot",
    "propagate",
    "reconstruct",
    "run",
    "series",
    "status",
]

_HOMES = {
    "Swath": "swath",
    "calibrate": "calibration.record",
    "open_products": "product.stored.stack",
    "open_swath": "ingest",
    "open_swaths": "ingest",
    "plot": "product.pictures.products",
    "propagate": "product.propagation",
    "reconstruct": "engine.api",
    "run": "schedule.api",
    "series": "product.stored.series",
    "status": "schedule.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'unswath' has no attribute {name!r}")
    return getattr(importlib.import_module(f"unswath.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_HOMES})
