"""The catalogue's files: `catalog.json`, `stac/MONTH/catalog.json` and the items beside that."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import pystac

from unswath.schedule.publishing.marks import (
    FORMAT,
    FORMAT_VERSION,
    SHA256,
    read_document,
    write_published,
)

ROOT, MONTHS = "catalog.json", "stac"
PRODUCT = "unswath:product"  # an item's property: its product's name within the output folder
UP = "../../"  # from a month's folder to the output folder


class Published(NamedTuple):
    """What an item says of its product, with names within the output folder."""

    name: str
    sha256: str
    picture: str | None


def find_items(folder: Path) -> dict[Path, Published]:
    """Those on disk, whether or not a killed run got as far as linking them."""
    items = {}
    for path in sorted(folder.glob(f"{MONTHS}/*/*.json")):
        item = read_document(path) or {}
        if PRODUCT in (said := item.get("properties", {})):
            picture = item.get("assets", {}).get("thumbnail", {}).get("href", "").removeprefix(UP)
            items[path] = Published(said[PRODUCT], said.get(SHA256, ""), picture or None)
    return items


def write_document(path: Path, document: dict[str, Any]) -> None:
    """Unless it is already so."""
    text = json.dumps(document | {FORMAT: FORMAT_VERSION})
    if read_document(path) != json.loads(text):
        write_published(path, f"{text}\n".encode())


def write_month(folder: Path, items: list[Path]) -> None:
    links = [("root", UP + ROOT), ("parent", UP + ROOT), *(("item", f"./{e.name}") for e in items)]
    write_document(folder / ROOT, _catalog(folder.name, f"Products: {folder.name}", links))


def write_root(folder: Path, months: list[Path], title: str | None) -> None:
    links = [("root", f"./{ROOT}"), *(("child", f"./{MONTHS}/{e.name}/{ROOT}") for e in months)]
    description = "Brightness temperatures made by Unswath, in a catalogue for each month."
    write_document(folder / ROOT, _catalog("unswath", description, links, title))


def _catalog(
    name: str, description: str, links: list[tuple[str, str]], title: str | None = None
) -> dict[str, Any]:
    catalog = pystac.Catalog(name, description, title)
    catalog.clear_links()
    for role, href in links:
        kind = pystac.MediaType.GEOJSON if role == "item" else pystac.MediaType.JSON
        catalog.add_link(pystac.Link(role, href, kind))
    return catalog.to_dict(include_self_link=False, transform_hrefs=False)
