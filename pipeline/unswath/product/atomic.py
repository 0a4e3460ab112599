"""Files appear whole under their final name, or not at all."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from unswath.errors import UnswathError


def check_destination(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a name that cannot or must not be written."""
    try:
        if not path.parent.is_dir():
            cause = f"the folder {path.parent} does not exist"
        elif path.exists() and not path.is_file():
            cause = "it is a folder" if path.is_dir() else "it is not an ordinary file"
        elif not os.access(path.parent, os.W_OK):
            cause = f"the folder {path.parent} is read-only"
        elif path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            cause = "it is also an input"
        else:
            return
    except OSError as error:
        cause = error.strerror or str(error)
    raise UnswathError(f"cannot write {path}: {cause}")


def write_atomically(path: Path, content: bytes | memoryview) -> None:
    """Write to a temporary name in the same folder, flush it to the disk, and rename it."""
    temporary = path.with_name(f".{path.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        try:
            with temporary.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise UnswathError(f"cannot write {path}: {error.strerror or error}") from None
