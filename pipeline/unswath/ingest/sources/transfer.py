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


class TooLargeError(UnswathError):
    """It was refused before it could fill the disk."""


class Listed(NamedTuple):
    """``name`` is as the address spells it. Only a bucket gives sizes."""

    name: str
    is_folder: bool
    size_bytes: int | None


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
        return UnswathError("no such file (the server answered 404).")
    if status == 401:
        host = urlsplit(url).hostname or ""
        host = _EARTHDATA_LOGIN if host.endswith((".nasa.gov", ".nsidc.org")) else host
        return ServerError(f"{said} Put the login for {host} in ~/.netrc.")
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

    def attempt(filesystem: Any, path: str) -> list[Listed]:
        folder, found = path.rstrip("/") + "/", {}
        try:
            entries = filesystem.ls(folder, detail=True)
        except FileNotFoundError:
            return []
        for entry in entries:
            name = entry["name"].removeprefix(folder).removeprefix("./").rstrip("/")
            # A page also links to other places, and to itself in other orders.
            if name and "/" not in name and not (is_web(url) and {"?", "#"} & set(name)):
                found[name] = Listed(name, entry["type"] == "directory", entry.get("size"))
        return sorted(found.values(), key=lambda each: each.name)

    return with_retries(lambda: _ask(url, attempt))


def is_file(url: str) -> bool:
    def attempt(filesystem: Any, path: str) -> bool:
        try:  # fsspec's own `isfile` would take a refusal for a no
            return filesystem.info(path)["type"] == "file"
        except (FileNotFoundError, NotADirectoryError):
            return False

    return with_retries(lambda: _ask(url, attempt))


def size_bytes(url: str) -> int | None:
    with suppress(UnswathError):
        return _ask(url, lambda filesystem, path: filesystem.size(path))
    return None


def _body(url: str, session: Callable[[], Any] | None) -> AbstractContextManager[Body]:
    if is_web(url):
        from unswath.ingest.sources import web

        return web.body(url, _CHUNK_BYTES, session)
    return _stored_body(url)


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
        if is_web(url):
            import aiohttp

            timeout = aiohttp.ClientTimeout(sock_connect=TIMEOUT_S, sock_read=TIMEOUT_S)
            client = {"trust_env": True, "timeout": timeout}  # which finds logins in ~/.netrc
            return call(fsspec.filesystem("http", client_kwargs=client, encoded=False), url)
        if url.lower().startswith("s3://"):
            with suppress(PermissionError):
                return call(*fsspec.url_to_fs(url, anon=True, **options))
        return call(*fsspec.url_to_fs(url, **options))


@contextmanager
def _plain_faults() -> Iterator[None]:
    """Each of fsspec's clients has errors of its own."""
    try:
        yield
    except FileNotFoundError:
        raise UnswathError("no such file.") from None
    except IsADirectoryError:
        raise UnswathError("it is a directory, not a file.") from None
    except ImportError as error:
        raise ServerError(f"it needs another package ({str(error).rstrip('.')}).") from None
    except Exception as error:
        raise _fault(error) from None


def _fault(error: Any) -> UnswathError:
    kind = type(error).__name__
    if getattr(error, "status", 0) >= 400:
        url, pause = str(error.request_info.real_url), (error.headers or {}).get("Retry-After")
        return refusal(error.status, error.message, url, pause)
    if isinstance(error, PermissionError) or "Credentials" in kind:
        return ServerError("it needs a login, or the login lacks the right.")
    if kind in ("ServerDisconnectedError", "ClientPayloadError", "ClientOSError"):
        return PassingError(f"the connection was dropped ({kind}).")
    if isinstance(error, ValueError):
        return UnswathError(f"it cannot be read ({str(error).rstrip('.')}).")
    return ServerError(f"the connection failed ({kind}).")
