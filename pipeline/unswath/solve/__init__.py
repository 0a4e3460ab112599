"""The reconstruction methods. Each is a module with one function,

    solve(matrix: ApertureMatrix, measurements: Measurements) -> Solution

that sees one tile as arrays and knows nothing of files or maps.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from unswath.errors import UnswathError

if TYPE_CHECKING:
    from unswath.aperture.matrix import ApertureMatrix
    from unswath.solve.interface import Measurements, Solution


@dataclass(frozen=True)
class Method:
    """What a method needs from the pipeline.

    Attributes:
        version: Rises whenever a release changes its results.
        cells_per_footprint: Lattice cells across the geometric mean of the half-power widths.
        halo_footprints: How far its result depends on other measurements, in those widths.
        far_footprints: How far it still depends on them faintly, if that is further.
        resolution_footprints: The width of the blur that it leaves, where no guide helps.
        cut_db: Responses are zero below this gain.
        cell_ns: Its time for a cell of the lattice; see `engine.planning.cost`.
        needs_statistics: Whether it wants figures from the whole input; see `scene_statistics`.
        has_error: Whether it gives an error bar.
        solves: If not, the buckets are the image, and no footprint is needed.
        is_tiled: If not, it solves the whole region at once; see `engine.tiles.single`.
        takes_guides: Whether it uses the coastline and finer channels.
        solves_passes_alone: Then their images are averaged. Otherwise it takes them all at once.
        calibrates: Whether it wants the pointing fitted, unless the user says not.
        coarsens: Whether its lattice may follow a coarse grid; see `engine.planning.spacing`.
        measures_noise: Whether a failing channel gets the noise that its pass shows.
        counts_jitter: Whether its own variance holds what jitter costs.
        is_screened: Whether stripes and interference are left out; see `unswath.screening`.
        iterates: Whether its number of iterations is the user's to choose.
    """

    name: str
    version: int = 1
    cells_per_footprint: float = 5.4
    halo_footprints: float = 4.5
    far_footprints: float = 0.0
    resolution_footprints: float = 0.7
    cut_db: float = -30.0
    cell_ns: float = 500.0
    needs_statistics: bool = False
    has_error: bool = False
    solves: bool = True
    is_tiled: bool = True
    takes_guides: bool = False
    solves_passes_alone: bool = False
    calibrates: bool = False
    coarsens: bool = False
    measures_noise: bool = False
    counts_jitter: bool = False
    is_screened: bool = False
    iterates: bool = False

    @property
    def solve(self) -> Callable[["ApertureMatrix", "Measurements"], "Solution"]:
        return importlib.import_module(f"unswath.solve.methods.{self.name}").solve

    def halos_footprints(self, tile_size: int, has_finer_guide: bool) -> tuple[float, float]:
        """The halos of a tile and of the region. Small tiles have more seams, so get more of it."""
        far = max(self.halo_footprints, self.far_footprints)
        halo = self.halo_footprints * (_FINER_GUIDE_FACTOR if has_finer_guide else 1)
        return min(halo * max(DEFAULT_TILE_SIZE / tile_size, 1) ** 0.5, far), far


_FINER_GUIDE_FACTOR = 1.6  # a channel guides everywhere, and the coastline only along the shores
DEFAULT_METHOD = "guided"
DEFAULT_TILE_SIZE = 384
METHODS = {
    method.name: method
    for method in (
        Method(
            "guided",
            version=3,
            halo_footprints=5,
            far_footprints=13,
            has_error=True,
            takes_guides=True,
            solves_passes_alone=True,
            calibrates=True,
            coarsens=True,
            measures_noise=True,
            counts_jitter=True,
            is_screened=True,
        ),
        Method("edge", version=3, halo_footprints=3.2, has_error=True, is_screened=True),
        Method(
            "bandlimited",
            cells_per_footprint=3.4,
            halo_footprints=6,
            needs_statistics=True,
            has_error=True,
        ),
        Method("exact", halo_footprints=2, cell_ns=3e4, is_tiled=False),
        Method("bucket", halo_footprints=0, solves=False),
        Method("ave", halo_footprints=1, resolution_footprints=1.45, cut_db=-8, cell_ns=80),
        Method("rsir", resolution_footprints=0.9, cut_db=-8, cell_ns=120, iterates=True),
        Method("bg", halo_footprints=3, resolution_footprints=0.65, cell_ns=920),
    )
}


def find_method(name: str) -> Method:
    try:
        return METHODS[name.strip().lower()]
    except KeyError:
        raise UnswathError(f"unknown method {name!r}: choose from {', '.join(METHODS)}") from None
