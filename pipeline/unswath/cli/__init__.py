"""The command line: arguments in, one call, messages out.

Each command imports what it needs, so that `--help` and a mistyped option answer at once.
"""

import atexit
import gc
import os
from typing import Any

import click

from unswath.cli import (
    assess,
    calibrate,
    compare,
    demo,
    fetch,
    grids,
    info,
    plot,
    reconstruct,
    run,
    series,
    status,
)
from unswath.cli.options import refuse_repeats
from unswath.cli.terminal import show_log
from unswath.errors import UnswathError
from unswath.support.allocator import reuse_freed_memory
from unswath.support.signals import hold_stops, stops_interrupt
from unswath.version import __version__


class _Commands(click.Group):
    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if command is not None:
            refuse_repeats(command, click.Context(command, ctx, name), rest)
        return name, command, rest

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with stops_interrupt():
                return super().invoke(ctx)
        except UnswathError as error:
            raise click.ClickException(str(error)) from None
        except MemoryError:
            advice = "choose a coarser grid, a smaller --bbox or fewer --workers"
            raise click.ClickException(f"the machine ran out of memory: {advice}") from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="unswath")
@click.pass_context
def main(ctx: click.Context) -> None:
    """Turn microwave radiometer swaths into sharp, map-projected images."""
    # Tiles already use every core; more threads inside each would only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries make a million objects that live to the end. Searching them for garbage,
    # as they load and again at exit, costs half a second.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    reuse_freed_memory()
    show_log()
    if ctx.invoked_subcommand != "run":  # which first replaces the last run's report
        hold_stops(False)


for _command in (
    assess.assess,
    calibrate.calibrate,
    compare.compare,
    demo.demo,
    fetch.fetch,
    grids.grids,
    info.info,
    plot.plot,
    reconstruct.reconstruct,
    run.run,
    series.series,
    status.status,
):
    main.add_command(_command)
