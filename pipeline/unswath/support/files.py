"""What every reader of a raster or a product asks of its file: is it sound, and has it changed?"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from unswath.errors import UnswathError

Stamp = tuple[int, int] | None


def stamp_of(path: Path) -> Stamp:
    """Its size and its time of change, or None if it cannot be seen."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


@contextmanager
def damage_explained() -> Iterator[None]:
    try:
        yield
    except (UnswathError, MemoryError, ImportError):
        raise
    except PermissionError:
        raise UnswathError("there is no permission to read it") from None
    except Exception as error:  # each library reports damage in its own ways
        detail = getattr(error, "strerror", None) or error.__cause__ or error
        raise UnswathError(f"the file is damaged ({str(detail)[:200]})") from None
