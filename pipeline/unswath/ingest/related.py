"""What a swath takes with it from its granule and from the sensor file."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

from unswath.errors import UnswathError
from unswath.ingest.choose import Choice
from unswath.ingest.cleaning.assemble import Assembler
from unswath.ingest.cleaning.footprints import Overrides
from unswath.ingest.siblings import SiblingChoice, share_a_horn, siblings_of
from unswath.sensors.calibrations import with_stored
from unswath.swath import Swath


def read_related(
    swaths: Sequence[Swath],
    lacking: Iterable[str],
    choices: Sequence[Choice],
    assembler: Assembler,
    overrides: Overrides,
    sibling_choice: SiblingChoice,
) -> tuple[list[Swath], list[Swath]]:
    """Each swath with its siblings; and the siblings of channels that another granule may hold.

    All have any stored calibration, and each is read once.
    """
    by_name = {choice.name: choice for choice in choices}
    offered = [choice.name for choice in choices if not choice.channel.is_subset]
    stored = assembler.table.calibrations if sibling_choice.with_stored else ()
    asked = {(swath.channel, overrides): swath for swath in swaths}

    @cache
    def read(name: str, figures: Overrides) -> Swath | None:
        try:
            swath = asked.get((name, figures)) or assembler.swath(by_name[name], figures)
        except (UnswathError, OSError, RuntimeError):  # a damaged sibling must not cost a channel
            return None
        facts, is_given = name in by_name and by_name[name].facts, bool(figures.footprint_km)
        swath = replace(swath, fixed_footprint=is_given or bool(facts and facts.is_users_own))
        sensor = by_name[name].sensor if name in by_name else None
        return with_stored(swath, stored, keep_widths=is_given, sensor=sensor)

    def siblings(channel: str) -> tuple[Swath, ...]:
        # The caller's figures are for the channel's own frequency.
        found = (
            read(name, overrides if share_a_horn(name, channel) else Overrides())
            for name in siblings_of(channel, offered, sibling_choice)
        )
        return tuple(each for each in found if each is not None)  # a note can name a blank one

    own = [read(swath.channel, overrides) or swath for swath in swaths]
    others = [each for channel in lacking for each in siblings(channel)]
    return [replace(each, siblings=siblings(each.channel)) for each in own], others
