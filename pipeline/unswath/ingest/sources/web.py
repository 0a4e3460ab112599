"""HTTP through requests, which finds logins in ~/.netrc, and whose sessions earthaccess uses."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import requests
from requests.adapters import HTTPAdapter
from urllib3.exceptions import MaxRetryError

from unswath.ingest.sources import transfer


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
        length = response.headers.get("Content-Length", "")
        yield int(length) if length.isdecimal() else 0, response.iter_content(chunk_bytes)
