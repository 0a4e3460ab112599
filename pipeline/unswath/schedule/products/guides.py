"""The files that guide one product of a job."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from unswath.errors import UnswathError
from unswath.ingest.rasters.names import RasterFile, split_name
from unswath.schedule.inputs.manifest import sha256_of
from unswath.schedule.jobfile.naming import Fields, fill
from unswath.schedule.records.state import State

_PENDING = "not yet built"


class GuideFile(NamedTuple):
    """``sha256`` is None if the file is missing."""

    file: RasterFile
    sha256: str | None

    @property
    def is_pending(self) -> bool:
        """Whether it is a product that this run builds first."""
        return self.sha256 == _PENDING

    def settled(self) -> "GuideFile":
        """As it is once that product has had its turn."""
        if not self.is_pending:
            return self
        return self._replace(sha256=sha256_of(self.file.path) if self.file.path.exists() else None)


def find_guides(
    templates: Sequence[str], fields: Fields, product: Path, due: Collection[Path], state: State
) -> list[GuideFile]:
    """``due`` are the real paths of the products that this run builds before ``product``."""
    guides = []
    for file in dict.fromkeys(split_name(fill(template, fields)) for template in templates):
        path = file.path.resolve()
        if path == product.resolve():
            raise UnswathError("it cannot be its own guide; {date-1} names the day before")
        if path in due:
            guides.append(GuideFile(file, _PENDING))
        else:
            guides.append(GuideFile(file, state.guide_sha256(path) if path.exists() else None))
    return guides
