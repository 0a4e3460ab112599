"""The disk and the time that the whole of a dry run's plan would take."""

from pathlib import Path

from unswath.geometry.region import find_region
from unswath.ingest.choose import wants_all
from unswath.product.formats import format_for
from unswath.product.metadata.ancillary import FROM_GUIDES
from unswath.product.metadata.choice import LAYERS
from unswath.schedule.jobfile.job import Job
from unswath.schedule.products.gaps import find_gaps
from unswath.schedule.products.stored import StoredProducts
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import State

_QUICKLOOK_BYTES, _QUICKLOOK_S = 200e3, 0.5  # for each channel
_ALL_CHANNELS = 9  # of a usual sensor


def add_forecast(
    job: Job, stored: StoredProducts, state: State, report: Report, threads: int
) -> None:
    """A product whose granules are not here is taken to be like the job's others, if it has any."""
    from unswath.engine.planning.cost import START_S, guess

    products = list(filter(stored.is_made, stored))
    known = [(e["disk_bytes"], e["seconds"]) for e in report.planned if "seconds" in e]
    unknown: float = len(report.planned) - len(known)
    if report.granules_downloaded:
        listed = {each["path"] for each in report.planned}
        gaps = [each for each in find_gaps(job, products, state) if str(each.path) not in listed]
        days = len({each.day for each in products})
        unknown += sum(1 if each.path else len(products) / max(days, 1) or 1 for each in gaps)
    typed = _ALL_CHANNELS if wants_all(job.channels) else len(job.channels) or 1
    channels = 1 if job.is_per_channel else typed
    facts = (each.facts for each in products)
    alike = [(e["size_bytes"], e["seconds"]) for e in facts if e.get("seconds")] or known
    if unknown and not alike:
        approach, layers = job.approach, job.output.variables or LAYERS
        has = {
            "tb_uncertainty": approach.method.has_error,
            FROM_GUIDES: approach.method.takes_guides,
        }
        made = [name for name in layers if has.get(name, True)]
        region = find_region(job.grid, job.bbox)
        disk, processor_s = guess(region, made, channels, approach, report.download_bytes / unknown)
        disk *= format_for(Path(job.template)).relative_size
        alike, report.forecast_is_rough = [(disk, processor_s / threads**0.8)], True
    share, pictures = unknown / max(len(alike), 1), (len(known) + unknown) * job.output.quicklook
    pictures *= channels
    disk_bytes, seconds = (
        sum(each[n] for each in known) + share * sum(each[n] for each in alike) for n in (0, 1)
    )
    report.forecast_disk_bytes = round(disk_bytes + _QUICKLOOK_BYTES * pictures)
    seconds += START_S + report.reading_s + _QUICKLOOK_S * pictures
    report.forecast_seconds = round(seconds, 1)
