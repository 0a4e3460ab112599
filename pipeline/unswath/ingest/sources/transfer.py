"""Remote files and folders, for inputs by URL, a manifest's files and a job's granules alike.

What fails for a passing cause is tried again after a pause. No fault repeats the address.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlsplit

from unswath.errors import UnswathError
from unswath.support.text import is_web

T = TypeVar("T")
Body = tuple[int, Iterator[bytes]]  # the size that it claims, or 0, and its chunks

MAX_BYTES = 20 * 10**9
TIMEOUT_S = 30
PAUSES_S = 0.5, 2.0, 4.0, 8.0  # unless the server names one
LONGEST_PAUSE_S = 60.0
_CHUNK_BYTES = 2**20
_EARTHDATA_LOGIN = "urs.earthdata.nasa.gov"


class ServerError(UnswathError):
    """The server is down, or will give nothing. Other files would fare no better."""


class PassingError(ServerError):
    """A dropped connection, or a busy server, which may have said how long to wait."""

    pause_s: float | None = None


class LoginError(ServerError):
    """Asking again could lock the account."""


class MissingError(UnswathError):
    """The server has no such file."""


class TooLargeError(UnswathError):
    """It was refused before it could fill the disk."""


class Listed(NamedTuple):
    """``link`` is the name as an address spells it. Only a bucket gives sizes."""

    name: str
    link: str
    is_folder: bool
    size_bytes: int | None = None


def with_retries(attempt: Callable[[], T]) -> T:
    for pause_s in PAUSES_S:
        try:
            return attempt()
        except PassingError as error:
            time.sleep(pause_s if error.pause_s is None else min(error.pause_s, LONGEST_PAUSE_S))
    return attempt()


def refusal(status: int, reason: str, url: str, retry_after: str | None) -> UnswathError:
    """For an HTTP status that is an error. ``url`` is the one that answered, after redirects."""
    said = f"the server answered {f'{status} {reason}'.strip()}."
    if status == 429 or status >= 500:
        error = PassingError(said)
        error.pause_s = float(retry_after) if retry_after and retry_after.isdecimal() else None
        return error
    if status == 404:
        return MissingError("no such file (the server answered 404).")
    if status == 401:
        host = urlsplit(url).hostname or ""
        # NASA's Precipitation Processing System has accounts of its own.
        if host.endswith((".nasa.gov", ".nsidc.org")) and ".pps." not in host:
            host = _EARTHDATA_LOGIN
        return LoginError(f"{said} Put the login for {host} in ~/.netrc.")
    advice = " The login may lack the right, or a signed address may have expired."
    return UnswathError(said + advice * (status == 403))


def copy(
    url: str,
    path: Path,
    expected_bytes: int | None = None,
    limit_bytes: int = MAX_BYTES,
    session: Callable[[], Any] | None = None,
) -> None:
    """``session`` gives a `requests.Session` that holds a login."""

    def attempt() -> None:
        with path.open("wb") as target, _body(url, session) as (stated_bytes, chunks):
            for chunk in chunks:
                if max(stated_bytes, target.tell() + len(chunk)) > limit_bytes:
                    raise TooLargeError(f"it has more than {limit_bytes:,} bytes.")
                target.write(chunk)
            if expected_bytes not in (None, size := target.tell()):
                raise PassingError(f"it gave {size:,} of its {expected_bytes:,} bytes.")

    with_retries(attempt)


def list_folder(url: str) -> list[Listed]:
    """What lies directly in it. A folder that is not there is empty."""

    def stored(filesystem: Any, path: str) -> list[Listed]:
        folder = path.rstrip("/") + "/"
        entries = {e["name"].removeprefix(folder): e for e in filesystem.ls(folder, detail=True)}
        return [
            Listed(name, name, entry["type"] == "directory", entry.get("size"))
            for name, entry in entries.items()
            if name and "/" not in name
        ]

    try:
        return with_retries(lambda: _web().links(url)) if is_web(url) else _ask(url, stored)
    except MissingError:
        return []


def locate(url: str) -> tuple[Any, str]:
    """An fsspec file system that may read it, and its path there."""

    def attempt(filesystem: Any, path: str) -> tuple[Any, str]:
        filesystem.info(path)  # fsspec's `exists` and `glob` would take a refusal for a no
        return filesystem, path

    return _ask(url, attempt)


def size_bytes(url: str) -> int | None:
    """None if there is no such file, and 0 if the server does not say."""
    try:
        return _web().size_bytes(url) if is_web(url) else _ask(url, lambda fs, path: fs.size(path))
    except UnswathError as error:
        return None if isinstance(error, MissingError) else 0


def _web() -> Any:
    from unswath.ingest.sources import web  # requests is slow to import

    return web


def _body(url: str, session: Callable[[], Any] | None) -> AbstractContextManager[Body]:
    return _web().body(url, _CHUNK_BYTES, session) if is_web(url) else _stored_body(url)


@contextmanager
def _stored_body(url: str) -> Iterator[Body]:
    def read() -> bytes:
        with _plain_faults():
            return stream.read(_CHUNK_BYTES)

    with _ask(url, lambda filesystem, path: filesystem.open(path, "rb")) as stream:
        size = getattr(stream, "size", None)
        yield size if isinstance(size, int) else 0, iter(read, b"")


def _ask(url: str, call: Callable[[Any, str], T]) -> T:
    """Through fsspec. A bucket is asked with no login first, so a public one needs none."""
    import fsspec

    options: dict[str, Any] = {"use_listings_cache": False}
    with _plain_faults():
        if url.lower().startswith("s3://"):
            with suppress(PermissionError):
                return call(*fsspec.url_to_fs(url, anon=True, **options))
        return call(*fsspec.url_to_fs(url, **options))


@contextmanager
def _plain_faults() -> Iterator[None]:
    """Each of fsspec's clients has errors of its own, and has already tried again."""
    try:
        yield
    except FileNotFoundError:
        raise MissingError("no such file.") from None
    except IsADirectoryError:
        raise UnswathError("it is a directory, not a file.") from None
    except ImportError as error:
        raise ServerError(f"it needs another package ({str(error).rstrip('.')}).") from None
    except Exception as error:
        raise _fault(error) from None


def _fault(error: Exception) -> UnswathError:
    kind = type(error).__name__
    if isinstance(error, PermissionError) or "Credentials" in kind:
        return ServerError("it needs a login, or the login lacks the right.")
    answer = getattr(error.__cause__, "response", None)  # botocore's, under the error of s3fs
    if isinstance(answer, dict) and (code := answer.get("Error", {}).get("Code")):
        return ServerError(f"the server answered {code}.")
    if isinstance(error, ValueError):
        return UnswathError(f"it cannot be read ({str(error).rstrip('.')}).")
    return ServerError(f"the connection failed ({kind}).")
