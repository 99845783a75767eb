"""Signs that a table was not made for the data in front of it."""

import math
import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from isonoise import Lut
from isonoise.errors import Advice, Parameter

__all__: list[str] = []

_PAIRS_PER_FRAME = 2**13
_FEWEST_PAIRS = 200
CLIPPED_SHARE = 0.005  # bad pixels, a bad column or a time stamp stay below this
_TOO_QUIET, _TOO_LOUD = 0.6, 1.4  # measured noise over expected noise
_FAR_TOO_LOUD = 6  # where the scene is smoothest
_PILED_UP = 20  # pixels at exactly the highest level
# That share of a normal distribution lies within this many sigmas.
_NORMAL_25_PERCENT, _NORMAL_80_PERCENT = 0.3186, 1.2816


@dataclass(frozen=True)
class Extremes:
    """The pixels below and above the table's range, and a sample of those at the highest level."""

    clipped_low: int = 0
    clipped_high: int = 0
    highest: int = 0
    at_highest: int = 0

    @classmethod
    def of(cls, levels: NDArray[Any], lut: Lut, raw: NDArray[Any]) -> Self:
        """`raw` is the frame before its dark offsets, where saturation is one level."""
        (low, high), highest = lut.level_range, int(raw.max())
        top = highest if raw is levels else levels.max()
        return cls(
            int(np.count_nonzero(levels < low)) if levels.min() < low else 0,
            int(np.count_nonzero((levels > high) & (levels != lut.saturation)))
            if top > high
            else 0,
            highest,
            # Where a camera saturates, it shows in any part of the frames.
            max(int(np.count_nonzero(raw[:: 1 + raw.size // 2**19] == highest)), 1),
        )

    def __add__(self, other: "Extremes") -> "Extremes":
        highest = max(self.highest, other.highest)
        return Extremes(
            self.clipped_low + other.clipped_low,
            self.clipped_high + other.clipped_high,
            highest,
            sum(each.at_highest for each in (self, other) if each.highest == highest),
        )


def sample_pairs(frame: NDArray[Any]) -> NDArray[Any]:
    """Pixels from all over a frame, each with the next one of the same Bayer colour."""
    rows, columns = frame.shape[0], frame.shape[1] - 2
    if columns < 1:
        return np.empty((2, 0), frame.dtype)
    step = max(1, rows * columns // _PAIRS_PER_FRAME)
    while math.gcd(step, columns) > 1:  # or only a few columns would be seen
        step += 1
    row, column = np.divmod(np.arange(0, rows * columns, step), columns)
    return np.stack([frame[row, column], frame[row, column + 2]]).reshape(2, -1)


def empty_low_bits(levels: NDArray[Any]) -> int:
    """How many of the lowest bits are zero throughout, a time stamp in the image aside."""
    levels = levels[(levels > 0) & (levels < levels.max(initial=0))]
    if np.count_nonzero(np.bincount(levels)) < 4:
        return 0
    return next(bits for bits in range(16) if np.mean(levels & (2 << bits) - 1 != 0) > 0.02)


def misfits(
    lut: Lut,
    frame: NDArray[Any],
    pairs: NDArray[Any],
    extremes: Extremes,
    pixels: int,
    saturation: float | None,
) -> list[str]:
    """One line for each sign of a wrong table.

    `frame` is a typical one, `pairs` are from `sample_pairs`, and `saturation` is the level that
    the file states.
    """
    found: list[str] = []
    clipped = extremes.clipped_low, extremes.clipped_high
    (low, high), camera = lut.level_range, lut.camera
    if clipped[0] > CLIPPED_SHARE * pixels:
        darkest = f"; the darkest are near {np.percentile(pairs, 1):.0f} DN" if pairs.size else ""
        value = f" of {camera.dark_level:g} DN" if camera else ""
        found.append(
            f"{100 * clipped[0] / pixels:.3g} % of the pixels clip below {low} DN{darkest}: "
            f"the table's dark level{value} is too high for this data"
        )
    # A table may take saturation to begin a little early, where a sensor's response bends.
    is_meant = high == lut.saturation and extremes.highest <= 1.1 * high
    if clipped[1] > CLIPPED_SHARE * pixels and not is_meant:
        found.append(
            Advice(
                f"{100 * clipped[1] / pixels:.3g} % of the pixels clip above {high} DN: "
                "make a table that reaches higher, with ",
                Parameter("saturation" if high == lut.saturation else "max_level"),
            )
        )
    # A decoded image holds only the table's own levels, whose steps hide the noise.
    if _was_decoded(lut, pairs):
        return found
    if (level := _lost_saturation(lut, extremes, saturation)) is not None:
        returned = round(float(lut.inverse_float[lut.forward[level]]))
        found.append(
            f"pixels that saturate at {level} DN come back as about {returned}, like unsaturated "
            f"ones: to keep them apart, make the table with isonoise lut --saturation {level}"
        )
    if pairs.shape[1] < _FEWEST_PAIRS:
        return found

    overall, in_the_dark = _noise_ratios(lut, pairs)
    # A table that was made for shifted data expects the noise that comes with the shift.
    bits = empty_low_bits(pairs)
    if bits and not (overall < _TOO_LOUD and _could_be_for_shifted(lut, pairs, bits)):
        found.append(
            Advice(
                f"the lowest {bits} bits are always zero, so the data is shifted to the top: give ",
                Parameter("shift", bits),
                " if the table is for the camera's own levels",
            )
        )
    elif (ratio := min(overall, in_the_dark)) < _TOO_QUIET:
        value = f" ({camera.dark_level:g} DN)" if camera else ""
        found.append(
            f"the data has only {ratio:.2f} times the noise that the table expects, so the codes "
            f"are too coarse: check the table's dark level{value} and gain with isonoise estimate"
        )
    elif (excess := _excess_noise(lut, frame)) > _FAR_TOO_LOUD:
        swapped = frame.astype(np.uint16).byteswap()
        fix = "check the table's gain, and that the data is read in the right shape and type"
        if _excess_noise(lut, swapped) < excess / 4:
            fix = "its bytes are in the other order, as in uint16be"
        found.append(f"the noise is {excess:.0f} times what the table expects throughout: {fix}")
    return found


def _excess_noise(lut: Lut, frame: NDArray[Any]) -> float:
    """Measured over expected noise, where and in the direction that the scene is smoothest."""
    ratios = []
    for plane in (frame, frame.swapaxes(0, 1)):
        lines = plane[:: -(-len(plane) // 16)].astype(np.float64)
        left, middle, right = lines[:, :-4], lines[:, 2:-2], lines[:, 4:]
        if lut.noise and middle.size >= _FEWEST_PAIRS:
            # Second differences, so that a slope does not count. Rounding adds to any noise.
            expected = np.sqrt(6 * (lut.noise.variance(middle) + 1 / 12))
            scores = np.abs(left - 2 * middle + right) / expected
            ratios.append(float(np.percentile(scores, 25)) / _NORMAL_25_PERCENT)
    return min(ratios, default=0)


def _lost_saturation(lut: Lut, extremes: Extremes, stated: float | None) -> int | None:
    """The level at which pixels saturate, if some do and the table does not keep them apart."""
    level = highest = extremes.highest
    # All ones, perhaps shifted to the top. A lone pixel there is chance, except at full scale.
    is_full = highest > 2**7 and re.fullmatch("1{8,}0*", f"{highest:b}") is not None
    is_full &= extremes.at_highest > 1 or highest == 2**lut.bits - 1
    is_noisy = lut.noise is not None and lut.noise.variance(highest) > 25
    if stated is not None and lut.level_range[0] < stated <= highest:
        level = math.ceil(stated)
    elif not (is_full or (is_noisy and extremes.at_highest >= _PILED_UP)):
        return None
    code = lut.forward[level]
    is_apart = lut.edges[code] == level and (lut.linearizes or lut.inverse[code] == level)
    return None if is_apart or (lut.saturation or 2**16) <= level else level


def _was_decoded(lut: Lut, pairs: NDArray[Any]) -> bool:
    codes = lut.forward[pairs]
    coarse = np.unique(codes[lut.widths[codes] > 2])
    return len(coarse) > 2 and np.array_equal(lut.inverse[codes], pairs)


def _noise_ratios(lut: Lut, pairs: NDArray[Any]) -> tuple[float, float]:
    """Measured over expected noise, in all pairs and in the darkest tenth. NaN if unknown.

    Detail in the scene can only raise the measure, so a low one is real.
    """
    if lut.noise is None:
        return math.nan, math.nan
    first, second = pairs[:, pairs.min(axis=0) > lut.level_range[0]].astype(np.float64)
    mean = (first + second) / 2
    expected = np.sqrt(2 * lut.noise.variance(mean))
    # Rounding hides noise of about 1 DN, and saturation hides any.
    usable, highest = expected > 2, pairs.max()
    if np.mean(pairs == highest) > 0.01:
        usable &= mean < highest - 2 * expected
    if np.count_nonzero(usable) < _FEWEST_PAIRS:
        return math.nan, math.nan
    scores = (np.abs(first - second)[usable] / expected[usable])[np.argsort(mean[usable])]
    darkest = scores[: max(len(scores) // 10, _FEWEST_PAIRS)]
    overall, in_the_dark = (
        np.percentile(part, 80) / _NORMAL_80_PERCENT for part in (scores, darkest)
    )
    return float(overall), float(in_the_dark)


def _could_be_for_shifted(lut: Lut, pairs: NDArray[Any], bits: int) -> bool:
    """Whether the table's darkness is that of the data, or is noisy enough for the shift."""
    if lut.camera is None:
        return True
    dark_level, dark_noise = lut.camera.dark_level, lut.camera.dark_noise
    return dark_noise >= 1.25 * 2**bits or bool(
        np.percentile(pairs, 1) < dark_level + 6 * dark_noise
    )
