"""A product's picture, on scales that no day's data can move."""

import io

from unswath.product.pictures.panels import Panel
from unswath.product.pictures.products import View, draw_page
from unswath.product.stored.catalogue import Catalogue
from unswath.schedule.publishing.marks import SHA256
from unswath.sensors.bands import parse_band

# Below a frequency in GHz: the limits in K for vertical polarisation, and for any other.
_LIMITS_K = (
    (3, (100, 310), (50, 310)),
    (12, (140, 310), (70, 310)),
    (48, (160, 300), (90, 300)),
    (70, (190, 290), (190, 290)),
    (1000, (150, 300), (150, 300)),
)
_ANY_BAND_K = 50, 310


def limits_k(channel: str) -> tuple[float, float]:
    """
    >>> limits_k("37V"), limits_k("19H"), limits_k("tb")
    ((160, 300), (90, 300), (50, 310))
    """
    band = parse_band(channel)
    for below_ghz, vertical_k, other_k in _LIMITS_K:
        if band and band.frequency_ghz and band.frequency_ghz < below_ghz:
            return vertical_k if band.polarisation == "V" else other_k
    return _ANY_BAND_K


def draw_quicklook(product: Catalogue, sha256: str) -> bytes:
    """A job's products all cover its whole region, so their pictures have one frame."""
    view, content = View(product), io.BytesIO()
    groups = [
        [Panel(name, view.read(0, name), scale=name, limits_k=limits_k(name))]
        for name in product.channels
    ]
    # Not trimmed to its ink, or a longer title would move the map.
    draw_page(groups, [view]).savefig(content, format="png", metadata={SHA256: sha256})
    return content.getvalue()
