"""The manifest of input data sets, and fetching and verifying what it lists."""

import hashlib
import logging
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from unswath.errors import UnswathError
from unswath.ingest.sources import transfer
from unswath.schedule.jobfile.document import KeyFault, Section, load_document, suggest
from unswath.schedule.jobfile.values import Text
from unswath.support.atomic import DiskFullError, file_atomically, make_folder

FORMAT_VERSION = 1
LIMIT_MB = 20  # some 60,000 files, or a decade of orbits


log = logging.getLogger(__name__)


def _matching(pattern: str, expected: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text, re.I):
            raise ValueError(f"expected {expected}, not {text!r}")
        return text

    return AfterValidator(check)


def _check_url(text: str) -> str:
    if not re.fullmatch(r"https?://\S+", text, re.I):  # it is not quoted: it may hold a password
        raise ValueError("expected an http:// or https:// address, with no spaces")
    return text


_Name = Annotated[str, _matching(r"[^./\\:][^/\\:]*", "a name with no folder and no leading dot")]


class RemoteFile(Section):
    name: _Name
    url: Annotated[str, AfterValidator(_check_url)] = Field(repr=False)
    size_bytes: int = Field(ge=1)
    sha256: Annotated[
        str, _matching("[0-9a-f]{64}", "64 hexadecimal digits"), AfterValidator(str.lower)
    ]


class Dataset(Section):
    name: _Name
    description: str = ""
    origin: Text
    licence: Text
    files: tuple[RemoteFile, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        _refuse_repeats("files", [file.name for file in self.files])
        return self


class Manifest(Section):
    datasets: tuple[Dataset, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        _refuse_repeats("datasets", [dataset.name for dataset in self.datasets])
        return self


def _refuse_repeats(key: str, names: list[str]) -> None:
    name, count = Counter(name.casefold() for name in names).most_common(1)[0]
    if count > 1:
        raise KeyFault(key, f"the name {name!r} is given {count} times")


def list_files(manifest: Path, names: Sequence[str], folder: Path | None) -> dict[Path, RemoteFile]:
    """The files of the named data sets, or of all, by the place where each belongs."""
    datasets = load_document(manifest, Manifest, FORMAT_VERSION, LIMIT_MB).datasets
    known = {dataset.name.casefold(): dataset for dataset in datasets}
    for name in names:
        if name.casefold() not in known:
            raise UnswathError(f"{manifest}: it has no data set {name!r}. {suggest(name, known)}")
    folder = folder or manifest.parent / "data"
    chosen = [known[name.casefold()] for name in names] or datasets
    return {folder / each.name / file.name: file for each in chosen for file in each.files}


def sha256_of(path: Path) -> str:
    if path.is_dir():  # a Zarr store
        listing = [(each.name, sha256_of(each)) for each in sorted(path.iterdir())]
        return hashlib.sha256(ascii(listing).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def find_mismatch(file: RemoteFile, path: Path) -> str | None:
    """Why ``path`` is not the listed file, or None if it is."""
    try:
        if (size_bytes := path.stat().st_size) != file.size_bytes:
            return f"it has {size_bytes:,} bytes, and the manifest says {file.size_bytes:,}"
        return None if sha256_of(path) == file.sha256 else "its SHA-256 is not the manifest's"
    except FileNotFoundError:
        return "it is missing"
    except OSError as error:
        return f"it cannot be read ({error.strerror})"


def download(file: RemoteFile, path: Path) -> None:
    """Fetch a file. It takes its name only once its size and its hash are the manifest's."""
    make_folder(path.parent)
    log.info("Fetching %s (%.1f MB)", file.name, file.size_bytes / 1e6)
    try:
        with file_atomically(path) as temporary:
            transfer.copy(file.url, temporary, limit_bytes=file.size_bytes)
            if mismatch := find_mismatch(file, temporary):
                raise UnswathError(f"the download was discarded: {mismatch}")
    except UnswathError as error:
        raise type(error)(f"{path}: cannot fetch {file.url}: {error}") from None


def fetch_all(files: Mapping[Path, RemoteFile], check_only: bool) -> int:
    """Download what is missing or wrong. Logs each failure, and returns their number."""
    failures = 0
    for path, file in files.items():
        try:
            if mismatch := find_mismatch(file, path):
                if check_only:
                    raise UnswathError(f"{path}: {mismatch}")
                download(file, path)
        except DiskFullError:
            raise
        except UnswathError as error:
            log.error("%s", error)
            failures += 1
    return failures
