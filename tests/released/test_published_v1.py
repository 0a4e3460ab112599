from pathlib import Path

from unswath.schedule.publishing.marks import is_published, pictured_sha256
from unswath.schedule.publishing.tree import find_items

FOLDER = Path(__file__).parent / "v1_published"


def test_published_files_are_still_known_as_ours():
    (item,) = find_items(FOLDER).values()
    assert item.name == "mesh_19970302.nc" and is_published(FOLDER / "catalog.json")
    assert pictured_sha256(FOLDER / item.picture) == item.sha256
