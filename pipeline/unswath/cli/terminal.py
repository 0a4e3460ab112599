"""Messages and the progress bar. Both go to standard error, and off a terminal they are plain."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import click

_BAR_WAIT_S, _LINE_WAIT_S = 0.5, 30.0


def _say(line: str) -> None:
    # A run outlives the reader of its log. An error inside tqdm would also keep its lock for good.
    with suppress(OSError):
        click.echo(line, err=True)


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "" if record.levelno < logging.WARNING else f"{record.levelname.capitalize()}: "
        clear = "\r\x1b[K" if sys.stderr.isatty() else ""
        _say(f"{clear}{prefix}{record.getMessage()}")


def show_log() -> None:
    logger = logging.getLogger("unswath")
    logger.setLevel(logging.INFO)
    if not any(isinstance(handler, _Lines) for handler in logger.handlers):
        logger.addHandler(_Lines())
    warnings.filterwarnings("ignore", "Dataset has no geotransform")  # our own message follows
    # With a handler at the root, libraries add none of their own. A lost cluster makes Dask and
    # asyncio log tracebacks, which would bury the one line that says what happened.
    if not logging.getLogger().handlers:
        logging.getLogger().addHandler(logging.NullHandler())


def describe_cost(disk_bytes: float, seconds: float, memory_bytes: float | None = None) -> str:
    """
    >>> describe_cost(2.5e9, 400, 2**29)
    'about 0.50 GiB of memory, 2.5 GB of disk and 6.7 min'
    """
    memory = f"{memory_bytes / 2**30:.2f} GiB of memory, " if memory_bytes else ""
    unit, size_s = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 120 else ("s", 1)
    return f"about {memory}{describe_size(disk_bytes)} of disk and {seconds / size_s:,.1f} {unit}"


def describe_size(size_bytes: float) -> str:
    unit, scale = ("GB", 1e9) if size_bytes >= 1e9 else ("MB", 1e6)
    return f"{size_bytes / scale:,.{1 + (size_bytes < 1e6)}f} {unit}"


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. Off a terminal it writes a line now and then."""
    from tqdm import tqdm

    on_terminal = sys.stderr.isatty()
    wait_s = _BAR_WAIT_S if on_terminal else _LINE_WAIT_S
    with tqdm(
        total=1.0,
        file=sys.stderr if on_terminal else _WholeLines(),
        bar_format="{percentage:3.0f}% "
        + "|{bar}| " * on_terminal
        + "in {elapsed}, {remaining} left",
        delay=wait_s,
        mininterval=wait_s,
        maxinterval=2 * wait_s,
        miniters=0,
        smoothing=0,
        leave=False,
    ) as bar:

        def show(share: float) -> None:
            bar.update(min(max(share, bar.n), 1.0) - bar.n)

        yield show


class _WholeLines:
    """Turns a bar that is redrawn into lines for a log."""

    def write(self, text: str) -> None:
        if line := text.strip():
            _say(line)

    def flush(self) -> None:
        pass
