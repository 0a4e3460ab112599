"""Bring the pictures and the catalogue into line with the products on disk.

A file is written before any that links to it, and deleted after, so a kill breaks no link.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from unswath.product.stored.catalogue import Catalogue, make_catalogue, open_each
from unswath.schedule.jobfile.job import Job
from unswath.schedule.publishing import tree
from unswath.schedule.publishing.marks import (
    check_ours,
    is_published,
    pictured_sha256,
    write_published,
)
from unswath.schedule.records.report import Report
from unswath.schedule.records.state import State
from unswath.support.atomic import DiskFullError

log = logging.getLogger(__name__)


def publish(job: Job, state: State, report: Report) -> None:
    """Call it under the folder's lock. It opens only the products that have changed."""
    output, folder = job.output, job.output.folder
    if not (output.quicklook or output.catalog):
        return
    items = tree.find_items(folder)
    # The state may have been deleted, and an old product's item then outlives its record.
    known = {each.name: each.sha256 for each in items.values()}
    known |= {name: written.sha256 or "" for name, written in state.products()}
    wanted, taken = [], set()
    for name in sorted(name for name in known if (folder / name).exists()):
        usual, other = _picture_names(name)
        picture = other if usual in taken else usual
        taken.add(picture)
        is_drawn = pictured_sha256(folder / picture) == known[name]
        if output.quicklook and not is_drawn:
            with _reported(report, "quicklook", folder / picture):
                _draw(folder / name, known[name], folder / picture)
                is_drawn = True
        wanted.append(tree.Published(name, known[name], picture if is_drawn else None))
    if output.catalog:
        with _reported(report, "catalog", folder / tree.ROOT):
            _keep_catalogue(job, wanted, items, report)
    for picture in {each for name in known for each in _picture_names(name)} - taken:
        _delete(folder / picture, "quicklook", report)


def _picture_names(name: str) -> tuple[str, str]:
    """The second is for a product whose stem another has, in another format."""
    return str(PurePosixPath(name).with_suffix(".png")), f"{name}.png"


def _draw(product: Path, sha256: str, path: Path) -> None:
    from unswath.schedule.publishing.quicklook import draw_quicklook

    check_ours(path)
    write_published(path, draw_quicklook(_open(product), sha256))
    log.info("Drew %s", path)


def _keep_catalogue(
    job: Job, wanted: list[tree.Published], items: dict[Path, tree.Published], report: Report
) -> None:
    folder, paths = job.output.folder, {each: path for path, each in items.items()}
    check_ours(folder / tree.ROOT)
    months: dict[Path, list[Path]] = defaultdict(list)
    for each in wanted:
        if each not in paths:
            with _reported(report, "catalog", folder / each.name):
                paths[each] = _write_item(folder, each)
        if each in paths:
            months[paths[each].parent].append(paths[each])
    linked = []
    for month in sorted(months):
        with _reported(report, "catalog", month / tree.ROOT):
            tree.write_month(month, months[month])
            linked.append(month)
    tree.write_root(folder, linked, job.attributes.title)
    for path in folder.glob(f"{tree.MONTHS}/*/{tree.ROOT}"):
        if path.parent not in months:
            _delete(path, "catalog", report)
    for path in items.keys() - {path for listed in months.values() for path in listed}:
        _delete(path, "catalog", report)
        with suppress(OSError):  # unless it holds something
            path.parent.rmdir()


def _write_item(folder: Path, listed: tree.Published) -> Path:
    from unswath.schedule.publishing.items import make_item

    month, item = make_item(_open(folder / listed.name), *listed)
    tree.write_document(path := folder / tree.MONTHS / month / f"{item['id']}.json", item)
    return path


def _open(path: Path) -> Catalogue:
    return make_catalogue(open_each(path))


def _delete(path: Path, kind: str, report: Report) -> None:
    with _reported(report, kind, path):
        if is_published(path):
            path.unlink()


@contextmanager
def _reported(report: Report, kind: str, path: Path) -> Iterator[None]:
    try:
        yield
    except DiskFullError:
        raise
    except Exception as error:  # whatever spoils one picture must not hold up the others
        cause = str(error) or type(error).__name__
        report.fail(kind, path, cause if str(path) in cause else f"{path}: {cause}")
