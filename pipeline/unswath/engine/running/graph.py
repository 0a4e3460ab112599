"""A plain Dask graph, built a task at a time."""

import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from unswath.errors import UnswathError
from unswath.version import __version__

Key = tuple[str, int]


@dataclass(frozen=True, eq=False)
class Kept:
    """A result of an earlier graph: the value itself, or a cluster's future for it."""

    value: Any
    is_future: bool = False


Need = Key | Kept
Needs = Need | Sequence["Needs"] | None


class ClusterError(UnswathError):
    """The cluster is at fault, so other work would fare no better."""


class Graph:
    """Tasks are plain functions, and are added after those whose results they need."""

    def __init__(self) -> None:
        self.tasks: dict[Key, Any] = {}
        self._token = uuid.uuid4().hex

    def add(self, name: str, function: Callable[..., Any], *needs: Needs) -> Key:
        """``function`` gets the results of ``needs``, which may be None, or lists."""
        arguments = self._in_dasks_form(list(needs))
        key = f"{name}-{self._token}", len(self.tasks)
        self.tasks[key] = partial(_call, __version__, function), arguments
        return key

    def _in_dasks_form(self, needs: Needs) -> Any:
        if isinstance(needs, list):
            return [self._in_dasks_form(each) for each in needs]
        if isinstance(needs, Kept):  # Dask would search a bare value for keys
            return needs.value if needs.is_future else (partial(getattr, needs, "value"),)
        return needs


def _call(version: str, function: Callable[..., Any], arguments: list[Any]) -> Any:
    """A worker with another version would give another image without a word."""
    if version != __version__:
        raise ClusterError(f"a worker has unswath {__version__}, and this is {version}")
    return function(*arguments)
