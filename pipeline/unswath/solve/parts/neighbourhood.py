"""What the image looks like around each square, as the inputs of a network.

None of them changes when the scene is turned, mirrored, offset or negated. Lengths are in lattice
cells, so they scale with the footprint. Slopes and weights enter as logarithms.
"""

from collections.abc import Sequence

import numpy as np

from unswath.aperture.matrix import ApertureMatrix
from unswath.solve.parts.network import OUTPUTS, load_network
from unswath.solve.parts.screening import Screened
from unswath.solve.parts.stencils import smooth, to_cells
from unswath.support.compiled import kernel

PRIOR_INPUTS, INPUTS = 16, 21
GUIDE_INPUTS = 6  # follow the others, for the error bar of `guided`
(
    SLOPE,  # the square's own squared slope
    ACROSS,  # the structure tensor's larger eigenvalue
    ALONG,  # and its smaller
    BEND,  # the variance of the slope among adjacent squares
    MISFIT,  # the mean squared residual, in units of the noise
    CERTAINTY,  # inverse noise variance per cell
    OVERLAP,  # of the responses
    WIDE_OVERLAP,  # the same, smoothed: low near a swath's border
    LAST_ACROSS,  # the last round's outputs: the prior across the edge,
    MEMORY,  # and a number that it left for this one
    NEAR_SLOPE,  # smoothed over about 0.3 footprints: SLOPE,
    NEAR_MEMORY,  # and two more such numbers
    _,
    FAR_BEND,  # smoothed over about a footprint: BEND,
    FAR_MEMORY,  # and two more
    _,
    WIDE_BEND,  # for the error bar alone, over about two footprints: BEND,
    WIDE_SLOPE,  # NEAR_SLOPE,
    PATCHINESS,  # its spread, which tells edges in a calm scene from an evenly rough one,
    WIDE_CALM,  # and a soft minimum of BEND: the texture between the edges
    FAR_CALM,  # the same over about a footprint
) = range(INPUTS)

NEAR_GAPS, FAR_GAPS, BORDER_GAPS = (1, 2), (1, 2, 4, 6), (1, 2, 4)
_WIDE_GAPS = (3, 5, 6, 6, 6, 6, 6, 6)
SLOPE_FLOOR_K2 = 0.01
_LOG_2, _ROOT_HALF_BITS = 0.6931471805599453, 0x3F3504F3


class Neighbourhoods:
    """One tile's inputs and outputs, kept from round to round.

    ``guide_inputs`` more layers follow the inputs, for `describe_guides` to fill.

    Attributes:
        tensor: After `describe`, its first two layers hold the cosine and sine of twice the
            angle of the steepest slope.
    """

    def __init__(self, matrix: ApertureMatrix, screened: Screened, guide_inputs: int = 0) -> None:
        live = screened.live
        self._matrix, self._tb_k, self._live = matrix, screened.tb_k, live
        self._weight = screened.weight
        self._per_certainty = 1 / np.maximum(screened.certainty, 1e-30)
        self.inputs = np.zeros((INPUTS + guide_inputs, *matrix.shape), "f4")
        self.outputs = np.zeros((OUTPUTS, *matrix.shape), "f4")
        self.tensor = np.zeros((5, *matrix.shape), "f4")
        self.inputs[CERTAINTY] = np.log(screened.certainty + 0.003) / 2 + 0.5
        self.inputs[OVERLAP : WIDE_OVERLAP + 1] = np.log(matrix.overlap + 0.03) / 2
        smooth(self.inputs[WIDE_OVERLAP:LAST_ACROSS], live, matrix.spans, BORDER_GAPS)

    def describe(self, image_k: np.ndarray) -> None:
        """Bring ``inputs`` up to date with an image and with the last outputs."""
        matrix, inputs, live, spans = self._matrix, self.inputs, self._live, self._matrix.spans
        _slope_products(image_k, live, spans, self.tensor, inputs[SLOPE])
        smooth(self.tensor, live, spans, (1,))
        _eigenvalues(self.tensor, spans, inputs)
        residual = self._weight * (self._tb_k - matrix.observe(image_k))
        inputs[MISFIT] = matrix.spread(residual**2) * self._per_certainty
        _logarithm(inputs[SLOPE:MISFIT], spans, SLOPE_FLOOR_K2, 1 / 3)
        _logarithm(inputs[MISFIT:CERTAINTY], spans, 0.1, 1 / 2)
        inputs[LAST_ACROSS], inputs[MEMORY] = self.outputs[0], self.outputs[3]
        inputs[NEAR_SLOPE], inputs[NEAR_MEMORY:FAR_BEND] = inputs[SLOPE], self.outputs[4:6]
        inputs[FAR_BEND], inputs[FAR_MEMORY:WIDE_BEND] = inputs[BEND], self.outputs[6:]
        smooth(inputs[NEAR_SLOPE:FAR_BEND], live, spans, NEAR_GAPS)
        smooth(inputs[FAR_BEND:WIDE_BEND], live, spans, FAR_GAPS)

    def describe_widely(self, image_k: np.ndarray) -> None:
        """`describe`, with the inputs that only the error bar uses."""
        self.describe(image_k)
        inputs = self.inputs[:INPUTS]
        live, spans = self._live, self._matrix.spans
        inputs[FAR_CALM] = np.exp(-3 * (inputs[BEND] + 1))
        smooth(inputs[FAR_CALM:], live, spans, FAR_GAPS)
        inputs[WIDE_BEND], inputs[WIDE_SLOPE] = inputs[FAR_BEND], inputs[NEAR_SLOPE]
        inputs[PATCHINESS], inputs[WIDE_CALM] = inputs[NEAR_SLOPE] ** 2, inputs[FAR_CALM]
        smooth(inputs[WIDE_BEND:FAR_CALM], live, spans, _WIDE_GAPS)
        _logarithm(inputs[WIDE_CALM:], spans, 1e-4, 1 / 2)
        inputs[PATCHINESS] -= inputs[WIDE_SLOPE] ** 2
        _logarithm(inputs[PATCHINESS:WIDE_CALM], spans, 0.01, 1 / 2)

    def describe_guides(self, images_k: Sequence[np.ndarray], others: np.ndarray) -> None:
        """The last inputs: the slopes of some images, the first one's also smoothed, and others."""
        inputs, live, spans = self.inputs[INPUTS:], self._live, self._matrix.spans
        count = len(images_k)
        for image_k, slope2 in zip(images_k, inputs[:count], strict=True):
            _slope_products(image_k, live, spans, self.tensor, slope2)
        inputs[count], inputs[count + 1 :] = inputs[0], others
        smooth(inputs[count : count + 1], live, spans, NEAR_GAPS)
        _logarithm(inputs[: count + 1], spans, SLOPE_FLOOR_K2, 1 / 3)

    def evaluate(self, network: str, round_: int = 0, settings: Sequence[float] = ()) -> np.ndarray:
        load_network(network).apply(self.inputs, self._matrix.spans, round_, self.outputs, settings)
        return self.outputs

    def variance_k2(
        self, network: str, image_k: np.ndarray, settings: Sequence[float] = ()
    ) -> np.ndarray:
        """The expected squared error of each cell of a finished image."""
        self.describe_widely(image_k)
        return np.exp(1 + 4 * to_cells(self.evaluate(network, 0, settings)[0], self._live))


@kernel
def _slope_products(
    image: np.ndarray, live: np.ndarray, spans: np.ndarray, tensor: np.ndarray, slope2: np.ndarray
) -> None:
    one, half = np.uint64(1), np.float32(0.5)
    for r in range(spans.shape[0]):
        start, stop = np.uint64(spans[r, 0]), np.uint64(spans[r, 1])
        for c in range(start, stop):
            falling = image[r + 1, c + one] - image[r, c]
            rising = image[r, c + one] - image[r + 1, c]
            tensor[3, r, c] = half * live[r, c] * (falling + rising)
            tensor[4, r, c] = half * live[r, c] * (falling - rising)
        for c in range(start, stop):
            x, y = tensor[3, r, c], tensor[4, r, c]
            tensor[0, r, c], tensor[1, r, c], tensor[2, r, c] = x * x, y * y, x * y
            slope2[r, c] = x * x + y * y


@kernel
def _eigenvalues(tensor: np.ndarray, spans: np.ndarray, inputs: np.ndarray) -> None:
    zero, half = np.float32(0), np.float32(0.5)
    for r in range(spans.shape[0]):
        start, stop = np.uint64(spans[r, 0]), np.uint64(spans[r, 1])
        for c in range(start, stop):
            mean2 = tensor[3, r, c] ** 2 + tensor[4, r, c] ** 2
            inputs[BEND, r, c] = max(tensor[0, r, c] + tensor[1, r, c] - mean2, zero)
        for c in range(start, stop):
            xx, yy, xy = tensor[0, r, c], tensor[1, r, c], tensor[2, r, c]
            gap = np.sqrt((xx - yy) ** 2 + (xy + xy) ** 2 + np.float32(1e-4))
            inputs[ACROSS, r, c] = half * (xx + yy + gap)
            inputs[ALONG, r, c] = half * max(xx + yy - gap, zero)
            tensor[0, r, c], tensor[1, r, c] = (xx - yy) / gap, (xy + xy) / gap


@kernel
def _logarithm(fields: np.ndarray, spans: np.ndarray, floor: float, scale: float) -> None:
    """In place,  scale * log(floor + field).  Written out, because a call would not vectorise."""
    least, factor, one = np.float32(floor), np.float32(scale), np.float32(1)
    for k in range(fields.shape[0]):
        for r in range(spans.shape[0]):
            row = fields[k, r]
            for c in range(np.uint64(spans[r, 0]), np.uint64(spans[r, 1])):
                bits = np.float32(max(row[c], np.float32(0)) + least).view(np.int32)
                power = np.int32(bits - _ROOT_HALF_BITS) >> np.int32(23)
                rest = np.int32(bits - (power << np.int32(23))).view(np.float32)
                s = (rest - one) / (rest + one)
                q = s * s
                series = np.float32(2 / 5) + q * (np.float32(2 / 7) + q * np.float32(2 / 9))
                series = np.float32(2) + q * (np.float32(2 / 3) + q * series)
                row[c] = factor * (np.float32(np.int32(power)) * np.float32(_LOG_2) + s * series)
