"""Text files as editors and spreadsheets save them, decoded in one place."""

import codecs
import re
from pathlib import Path

from unswath.errors import UnswathError

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(data: bytes) -> str:
    """Text with plain newlines and spaces, from any common encoding."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        # Numbers and keywords are ASCII, so the choice of code page cannot change a result.
        text = data.decode(encoding or "cp1252", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    return text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a")


def is_url(text: str) -> bool:
    """Whether a name is a URL or a chain of them, as fsspec writes it, and not a path."""
    return bool(re.match(r"([a-z][\w+.-]+::)*[a-z][\w+.-]+://", text, re.IGNORECASE))


def is_web(address: str) -> bool:
    return address.lower().startswith(("http://", "https://"))


def read_text(path: Path, limit_mb: int) -> str:
    """A whole file's text, unless the file is over the limit."""
    size_mb = path.stat().st_size / 1e6
    if size_mb > limit_mb:
        raise UnswathError(f"it holds {size_mb:,.0f} MB of text, and the limit is {limit_mb} MB.")
    return decode(path.read_bytes())
