"""HTTP through requests, which finds logins in ~/.netrc, and whose sessions earthaccess uses."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from html.parser import HTMLParser
from typing import Any
from urllib.parse import unquote, urljoin, urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import MaxRetryError

from unswath.ingest.sources import transfer

_MAX_PAGE_BYTES = 100 * 10**6


class _WithTimeout(HTTPAdapter):
    """Without one, a silent server would hold a job's lock for good."""

    def send(self, request: Any, *args: Any, **options: Any) -> requests.Response:
        options["timeout"] = transfer.TIMEOUT_S
        return super().send(request, *args, **options)


def _raise_refusal(response: requests.Response, **_: Any) -> None:
    if not response.ok:
        pause = response.headers.get("Retry-After")
        raise transfer.refusal(response.status_code, response.reason, response.url, pause)


@contextmanager
def checked(session: requests.Session) -> Iterator[requests.Session]:
    """Within this, the session's faults are those of `transfer`. It is closed at the end."""
    for scheme in ("http://", "https://"):
        session.mount(scheme, _WithTimeout())
    session.hooks["response"].append(_raise_refusal)
    try:
        with session:
            yield session
    except requests.RequestException as error:
        kinds = requests.ConnectionError, requests.exceptions.ChunkedEncodingError
        never_connected = error.args and isinstance(error.args[0], MaxRetryError)
        if isinstance(error, kinds) and not never_connected:
            raise transfer.PassingError("the connection was dropped.") from None
        raise transfer.ServerError(f"the connection failed ({type(error).__name__}).") from None


@contextmanager
def body(
    url: str, chunk_bytes: int, session: Callable[[], requests.Session] | None
) -> Iterator[transfer.Body]:
    with checked((session or requests.Session)()) as own, own.get(url, stream=True) as response:
        yield _length(response), response.iter_content(chunk_bytes)


def size_bytes(url: str) -> int:
    with checked(requests.Session()) as session:
        return _length(session.head(url, allow_redirects=True))


def links(folder: str) -> list[transfer.Listed]:
    """From its index page. fsspec's reader loses names with & or ', and those after a redirect."""
    with checked(requests.Session()) as session, session.get(f"{folder}/", stream=True) as response:
        if "html" not in response.headers.get("Content-Type", "html"):
            return []
        page = bytearray()
        for chunk in response.iter_content(2**20):
            page += chunk
            if len(page) > _MAX_PAGE_BYTES:
                raise transfer.TooLargeError(f"its index has over {_MAX_PAGE_BYTES:,} bytes.")
    index = _Index(response.url)
    index.feed(page.decode(errors="replace"))
    return list(index.found.values())


class _Index(HTMLParser):
    """A page also links to its parent, to other places, and to itself in other orders."""

    def __init__(self, url: str) -> None:
        super().__init__()
        self._url, here = url, urlsplit(url)
        self._folder = here.hostname, unquote(here.path).rstrip("/")
        self.found: dict[str, transfer.Listed] = {}

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a" and (href := dict(attrs).get("href")):
            with suppress(ValueError):  # which is no address
                to = urlsplit(urljoin(self._url, href))
                folder, _, link = to.path.rstrip("/").rpartition("/")
                name, is_folder = unquote(link), to.path.endswith("/")
                if name and (to.hostname, unquote(folder)) == self._folder:
                    link += f"?{to.query}" if to.query and not is_folder else ""
                    if name not in self.found or not to.query:
                        self.found[name] = transfer.Listed(name, link, is_folder)


def _length(response: requests.Response) -> int:
    length = response.headers.get("Content-Length", "")
    return int(length) if length.isdecimal() else 0
