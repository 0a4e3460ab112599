"""Every published file says that it is ours, and what it was made from. No other record is kept."""

import json
from pathlib import Path
from typing import Any

from unswath.errors import UnswathError
from unswath.support.atomic import (
    make_folder,
    remove_leftovers,
    write_atomically,
)

FORMAT_VERSION = 1
FORMAT = "unswath:format_version"  # a key of each JSON file
SHA256 = "unswath:sha256"  # of the product: a PNG's text, and an item's property


def pictured_sha256(path: Path) -> str | None:
    """Of the product that a quicklook shows, or None for any other file."""
    from PIL import Image

    try:
        with Image.open(path, formats=["PNG"]) as picture:  # which reads no pixel
            return picture.info.get(SHA256)
    except (OSError, ValueError, Image.DecompressionBombError):
        return None


def read_document(path: Path) -> dict[str, Any] | None:
    """An item or a catalogue of ours, or None for any other file."""
    try:
        document = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return document if isinstance(document, dict) and FORMAT in document else None


def is_published(path: Path) -> bool:
    read = {".png": pictured_sha256, ".json": read_document}.get(path.suffix)
    return bool(read and read(path))


def check_ours(path: Path) -> None:
    """Refuse a name that something else has."""
    if path.is_symlink() or (path.exists() and not is_published(path)):
        raise UnswathError(
            f"cannot write {path}: something that no job wrote has this name. Move it away."
        )


def write_published(path: Path, content: bytes) -> None:
    check_ours(path)
    make_folder(path.parent)
    remove_leftovers(path)
    write_atomically(path, content)
