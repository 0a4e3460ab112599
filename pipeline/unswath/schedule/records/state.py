"""What earlier runs read and wrote, in SQLite beside the products, and the lock on both.

It is a cache: each product also carries its own recipe, so deleting this loses only time.
"""

import hashlib
import json
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple

import filelock

from unswath.errors import UnswathError
from unswath.ingest.passes.summary import Summary
from unswath.schedule.inputs.manifest import sha256_of
from unswath.schedule.products.pieces import DAY_MS, Piece
from unswath.schedule.records.report import BusyError
from unswath.support.atomic import check_folder, make_folder, write_fault
from unswath.version import __version__

FORMAT_VERSION = 3
FOLDER = ".unswath"
LAST_REPORT = Path(FOLDER, "report.json")

_FORMAT_1 = """
BEGIN;
CREATE TABLE granules (
    id INTEGER PRIMARY KEY, cutter TEXT, path BLOB, name TEXT, stamp TEXT, sha256 TEXT,
    UNIQUE (cutter, path)
);
CREATE INDEX granules_by_name ON granules (name);
CREATE TABLE pieces (
    granule INTEGER REFERENCES granules ON DELETE CASCADE,
    channel TEXT, day INTEGER, part TEXT, start_ms INTEGER, end_ms INTEGER, arrival_ms INTEGER
);
CREATE INDEX pieces_by_granule ON pieces (granule);
CREATE TABLE products (name TEXT PRIMARY KEY, recipe TEXT, stamp TEXT, sha256 TEXT);
PRAGMA user_version = 1;
COMMIT;
"""
# The granules of format 1 need no summary: their `digest` is an earlier release's.
_FORMAT_2 = "BEGIN; ALTER TABLE granules ADD summary TEXT; PRAGMA user_version = 2; COMMIT;"
_FORMAT_3 = """
BEGIN;
CREATE TABLE downloads (path BLOB PRIMARY KEY, day TEXT, size_bytes INTEGER, mtime_ns INTEGER);
CREATE INDEX granules_by_path ON granules (path);
ALTER TABLE products ADD facts TEXT;
PRAGMA user_version = 3;
COMMIT;
"""
_THIS_RUN = """
PRAGMA foreign_keys = ON;
CREATE TEMP TABLE present (granule INTEGER PRIMARY KEY);
CREATE TEMP TABLE claimed (name TEXT PRIMARY KEY COLLATE NOCASE);
"""
_WRITTEN = "CAST(recipe AS BLOB), stamp, sha256, facts"  # a damaged recipe may not even be text


class InputFile(NamedTuple):
    path: Path
    stamp: str
    sha256: str


class Written(NamedTuple):
    """A product as a run left it. With no stamp, its measurements gave no image, and no file."""

    recipe: str
    stamp: str | None
    sha256: str | None
    facts: dict[str, Any] | None = None  # see `FactFinder`


def _written(recipe: bytes | None, stamp: str | None, sha256: str | None, facts: Any) -> Written:
    text = (recipe or b"").decode(errors="replace")
    with suppress(TypeError, ValueError):  # the next run finds lost facts again
        return Written(text, stamp, sha256, json.loads(facts))
    return Written(text, stamp, sha256)


def stamp_of(path: Path) -> str:
    """Changes whenever the content does. The change time catches a copy with the old date."""
    found = [each.stat() for each in (path, *(path.rglob("*") if path.is_dir() else ()))]
    times_ns = max(s.st_mtime_ns for s in found), max(s.st_ctime_ns for s in found)
    return json.dumps([sum(status.st_size for status in found), *times_ns])


def digest(*settings: object) -> str:
    """Another version of Unswath may read the same granule differently, so it counts too."""
    return f"{hashlib.sha256(ascii(settings).encode()).hexdigest()} {__version__}"


def name_of(path: Path) -> str:
    return path.name.encode(errors="replace").decode()


class State:
    """The folder's products, and its granules as they are indexed with one set of settings."""

    def __init__(self, database: sqlite3.Connection, settings_key: str, cache: Path | None) -> None:
        self._db, self._settings, self._cache = database, settings_key, cache or Path()

    def _key(self, path: Path) -> bytes:
        """Downloads are known by their place in the cache, so that the job can be moved."""
        inside = path.is_relative_to(self._cache)
        return os.fsencode(path.relative_to(self._cache) if inside else path)

    def granule(self, path: Path) -> InputFile | None:
        query = "SELECT stamp, sha256 FROM granules WHERE cutter = ? AND path = ?"
        row = self._db.execute(query, (self._settings, self._key(path))).fetchone()
        return row and InputFile(path, *row)

    def store_granule(
        self, granule: InputFile, pieces: Sequence[Piece] | None, summary: Summary | None
    ) -> None:
        """With no ``pieces``, the content is as it was and only the stamp is new."""
        key = self._settings, self._key(granule.path)
        with self._db as db:
            if pieces is None:
                query = "UPDATE granules SET stamp = ? WHERE cutter = ? AND path = ?"
                db.execute(query, (granule.stamp, *key))
                return
            db.execute("DELETE FROM granules WHERE cutter = ? AND path = ?", key)
            number = db.execute(
                "INSERT INTO granules VALUES (NULL, ?, ?, ?, ?, ?, ?)",
                (*key, name_of(granule.path), granule.stamp, granule.sha256, json.dumps(summary)),
            ).lastrowid
            rows = [(number, *piece) for piece in pieces]
            db.executemany("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def recall(self, path: Path) -> bool:
        """Whether a granule that is gone was read. What another version found in it will do."""
        query = "UPDATE OR IGNORE granules SET cutter = ? WHERE path = ? AND cutter LIKE ?"
        if self.granule(path) is None:
            with self._db as db:
                alike = f"{self._settings.partition(' ')[0]} %"
                db.execute(query, (self._settings, self._key(path), alike))
        return self.granule(path) is not None

    def granules_since(self, day: date) -> list[Path]:
        """Those that were read, and have measurements on this day or later."""
        query = "SELECT DISTINCT path FROM granules JOIN pieces ON id = granule WHERE end_ms >= ?"
        rows = self._db.execute(query, ((day - date(1970, 1, 1)).days * DAY_MS,))
        return [self._cache / os.fsdecode(path) for (path,) in rows]

    def forget_granule(self, path: Path) -> None:
        with self._db as db:
            db.execute("DELETE FROM granules WHERE path = ?", (self._key(path),))

    def store_download(self, path: Path, day: date, status: os.stat_result) -> None:
        row = self._key(path), str(day), status.st_size, status.st_mtime_ns
        with self._db as db:
            db.execute("INSERT OR REPLACE INTO downloads VALUES (?, ?, ?, ?)", row)

    def owns(self, path: Path) -> bool:
        """Whether the file is one that the job downloaded, and is as it was then."""
        query = "SELECT size_bytes, mtime_ns FROM downloads WHERE path = ?"
        row = self._db.execute(query, (self._key(path),)).fetchone()
        return path.is_file() and row == (path.lstat().st_size, path.lstat().st_mtime_ns)

    def downloads(self, before: date) -> list[Path]:
        rows = self._db.execute("SELECT path FROM downloads WHERE day < ?", (str(before),))
        return [self._cache / os.fsdecode(path) for (path,) in rows]

    def forget_download(self, path: Path) -> None:
        with self._db as db:
            db.execute("DELETE FROM downloads WHERE path = ?", (self._key(path),))

    def guide_sha256(self, path: Path) -> str:
        """Guides are kept as granules of settings of their own, so that each is hashed once."""
        guides, stamp = State(self._db, "guide", None), stamp_of(path)
        if (known := guides.granule(path)) is None or known.stamp != stamp:
            known = InputFile(path, stamp, sha256_of(path))
            guides.store_granule(known, [], None)
        return known.sha256

    def summary(self, path: Path) -> Summary | None:
        query = "SELECT summary FROM granules WHERE cutter = ? AND path = ?"
        (text,) = self._db.execute(query, (self._settings, self._key(path))).fetchone()
        return (stored := json.loads(text)) and Summary(*stored)

    def mark_present(self, path: Path) -> None:
        """Count a stored granule among this run's inputs."""
        with self._db as db:
            db.execute(
                "INSERT OR IGNORE INTO present SELECT id FROM granules "
                "WHERE cutter = ? AND path = ?",
                (self._settings, self._key(path)),
            )

    def fate(self, name: str, sha256: str) -> Literal["present", "changed", "gone"]:
        """What became of a granule that went into a product."""
        query = (
            "SELECT path, sha256, id IN (SELECT granule FROM present) FROM granules WHERE name = ?"
        )
        rows = self._db.execute(query, (name,)).fetchall()
        present = {path: content for path, content, is_present in rows if is_present}
        if sha256 in present.values():
            return "present"
        # A file of the same name in another folder is another granule.
        former = {path for path, content, _ in rows if content == sha256}
        return "changed" if present and former <= present.keys() else "gone"

    def pieces(self, order: str, where: str) -> Iterator[tuple[InputFile, Piece]]:
        """Some of this run's pieces, chosen and sorted on disk by these SQL expressions."""
        query = (
            f"SELECT path, stamp, sha256, {', '.join(Piece._fields)} FROM present "
            "JOIN granules ON id = present.granule JOIN pieces ON id = pieces.granule "
            f"WHERE {where} ORDER BY {order}, start_ms, name, sha256"
        )
        for path, stamp, sha256, *piece in self._db.execute(query):
            yield InputFile(self._cache / os.fsdecode(path), stamp, sha256), Piece(*piece)

    def newest_ms(self, before_ms: float) -> int | None:
        """The last measurement near the region, by the settings that last read a granule."""
        query = (
            "SELECT max(end_ms) FROM pieces JOIN granules ON id = granule WHERE end_ms < ? AND "
            "cutter = (SELECT cutter FROM granules WHERE cutter != 'guide' ORDER BY id DESC)"
        )
        return self._db.execute(query, (before_ms,)).fetchone()[0]

    def claim(self, name: str) -> bool:
        """Reserve a product's name for this run. False if it is taken, in any letter case."""
        with self._db as db:
            return db.execute("INSERT OR IGNORE INTO claimed VALUES (?)", (name,)).rowcount == 1

    def product(self, name: str) -> Written | None:
        query = f"SELECT {_WRITTEN} FROM products WHERE name = ?"
        row = self._db.execute(query, (name,)).fetchone()
        return row and _written(*row)

    def store_product(self, name: str, written: Written) -> None:
        row = name, *written[:3], written.facts and json.dumps(written.facts)
        with self._db as db:
            db.execute("INSERT OR REPLACE INTO products VALUES (?, ?, ?, ?, ?)", row)

    def note_due(self, name: str, reason: str | None) -> None:
        """Why a product should be built again, which holds after the job's days have moved on."""
        if (known := self.product(name)) and known.facts and known.facts.get("due") != reason:
            self.store_product(name, known._replace(facts=known.facts | {"due": reason}))

    def products(self, claimed: bool | None = None) -> Iterator[tuple[str, Written]]:
        """All that have a file, or only those that this run has a plan for, or has none for."""
        has_plan = "EXISTS (SELECT 1 FROM claimed WHERE claimed.name = products.name)"
        query = (
            f"SELECT name, {_WRITTEN} FROM products WHERE stamp IS NOT NULL "
            f"AND {has_plan} = coalesce(?, {has_plan}) ORDER BY name"
        )
        for name, *written in self._db.execute(query, (claimed,)).fetchall():
            yield name, _written(*written)


@contextmanager
def open_state(
    output: Path, settings_key: str, wait_s: float, dry_run: bool, cache: Path | None = None
) -> Iterator[State]:
    """Hold the output folder's lock and state. A dry run gets a private copy, and no lock."""
    path = output / FOLDER / "state.sqlite"
    with _sqlite_explained(path), ExitStack() as stack:
        if dry_run:
            check_folder(path.parent)
            database = stack.enter_context(closing(_private_copy(path)))
        else:
            stack.enter_context(_lock(path.with_name("lock"), wait_s))
            database = stack.enter_context(closing(sqlite3.connect(path, timeout=60)))
        yield State(_upgraded(database, path), settings_key, cache)


@contextmanager
def read_state(output: Path) -> Iterator[State]:
    """For queries alone. It takes no lock, and needs no right to write."""
    path = output / FOLDER / "state.sqlite"
    with _sqlite_explained(path), ExitStack() as stack:
        database = stack.enter_context(closing(sqlite3.connect(path if path.exists() else "", 60)))
        try:
            if _version(database) != FORMAT_VERSION:
                database = stack.enter_context(closing(_private_copy(path)))
        except sqlite3.OperationalError:  # a kill left a journal, which only a writer can undo
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="unswath-")))
            for each in path.parent.glob(f"{path.name}*"):
                shutil.copyfile(each, folder / each.name)
            database = stack.enter_context(closing(sqlite3.connect(folder / path.name)))
        yield State(_upgraded(database, path), "", None)


def _private_copy(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect("")
    if path.exists():
        with closing(sqlite3.connect(path, timeout=60)) as stored:
            stored.backup(database)
    return database


def _version(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]


def _upgraded(database: sqlite3.Connection, path: Path) -> sqlite3.Connection:
    if not 0 <= (version := _version(database)) <= FORMAT_VERSION:
        raise UnswathError(
            f"{path}: it has state format {version}, and this Unswath reads "
            f"{FORMAT_VERSION}. Install a newer one, or delete the file."
        )
    database.executescript("".join((_FORMAT_1, _FORMAT_2, _FORMAT_3)[version:]) + _THIS_RUN)
    return database


@contextmanager
def _sqlite_explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.OperationalError as error:
        raise UnswathError(f"cannot keep the run's state in {path}: {error}") from None
    except sqlite3.DatabaseError as error:
        raise UnswathError(
            f"{path}: it is damaged ({error}). Delete it, and the next run restores it from the "
            "granules and the products."
        ) from None


@contextmanager
def _lock(path: Path, wait_s: float) -> Iterator[None]:
    """The system releases this lock when its holder dies, so it is never stale."""
    make_folder(path.parent)
    lock = filelock.FileLock(path)
    try:
        lock.acquire(timeout=wait_s)
    except filelock.Timeout:
        raise BusyError(
            f"another run is at work in {path.parents[1]}, so this one did nothing"
        ) from None
    except OSError as error:
        raise write_fault(path, error) from None
    try:
        yield
    finally:
        lock.release()
