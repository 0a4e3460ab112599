"""The one exception that a user's input or request can raise."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

# One slash will do, because a URL that was taken for a path has lost the other.
_LOGIN = re.compile(r"(\w\w://?)(?:[^/\s:]*:(?!\d+/)\S*|[^/\s]*)@")
_QUERY = re.compile(r"(\w\w://?[^?\s]*)\?\S*?(?=[:;.,'\")]*(?:\s|$))")


def without_secrets(text: str) -> str:
    """Less the login and the query of each URL, which may hold a password or a signature.

    >>> without_secrets("cannot fetch https://me:pw@host/a.nc?Signature=abc: no answer")
    'cannot fetch https://host/a.nc: no answer'
    """
    return _QUERY.sub(r"\1", _LOGIN.sub(r"\1", text))


class UnswathError(ValueError):
    """A fault that the user can mend. The message names the file or setting, and the cause.

    >>> import unswath
    >>> try:
    ...     unswath.open_swath("absent.nc")
    ... except unswath.UnswathError as error:
    ...     print(error)
    absent.nc: no such file.
    """

    def __init__(self, message: str) -> None:
        super().__init__(without_secrets(message))


class NoMeasurementsError(UnswathError):
    """The input is sound but holds no valid measurement, as real granules sometimes do."""


class NothingOnGrid(UnswathError):
    """The measurements are sound, but none falls on the grid or in the box."""


@contextmanager
def faults_named(label: object) -> Iterator[None]:
    """A fault met inside starts with the label, such as a file's name, and keeps its kind."""
    try:
        yield
    except UnswathError as fault:
        raise type(fault)(f"{label}: {fault}") from None
