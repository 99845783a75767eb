"""What the pixel values say about how they were stored: padding bits and clipping."""

import numpy as np
from numpy.typing import NDArray

from ...assumptions.floor import cut_in

__all__: list[str] = []


def padding_bits(histogram: NDArray[np.int64]) -> int:
    """How many low bits carry nothing, as when 12 or 14 bits are shifted to the top of 16.

    They may be constant, or repeat the top bits. One pixel in a hundred may differ: some cameras
    write a time stamp into the frame.
    """
    levels = np.flatnonzero(histogram)[1:-1]  # the ends may be clipped to anything
    counts = histogram[levels]
    if len(levels) < 8:
        return 0
    for shift in range(8, 0, -1):
        low = levels % 2**shift
        share = np.bincount(low, counts).max()
        if levels[-1] >= 2 ** (16 - shift):
            share = max(share, counts[low == levels >> (16 - shift)].sum())
        # Narrow noise puts nearly all pixels on one value, which proves nothing.
        if share - counts.max() >= 0.98 * (counts.sum() - counts.max()):
            return shift
    return 0


def clip_levels(histogram: NDArray[np.int64], shift: int) -> tuple[float, float]:
    """The levels at which pixels pile up at either end; infinite where they do not."""
    levels = np.flatnonzero(histogram)
    counts, top = histogram[levels], int(levels[-1])
    if len(levels) < 2:
        return -np.inf, np.inf
    full_scale = top >= 255 and ((top >> shift) + 1).bit_count() == 1
    floor = levels[0] == 0 or counts[0] > counts[1] + 4 * np.sqrt(counts[1] + 1)
    ceiling = full_scale or counts[-1] > counts[-2] + 4 * np.sqrt(counts[-2] + 1)
    bottom = float(levels[0]) if floor else -np.inf
    # A clamp may have dead pixels or a time stamp under it.
    if (clamp := cut_in(histogram)) and clamp.level > levels[0] + 3 * 2**shift:
        bottom = float(clamp.level)
    return bottom, float(top) if ceiling else np.inf
