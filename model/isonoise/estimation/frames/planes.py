"""The colour planes of a frame, by name."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__: list[str] = []

MONO = "mono"
COLOURS = ("red", "green", "blue")
# By place in the 2 x 2 cell, since the pixels do not say which colour is where.
MOSAIC = ("top-left", "top-right", "bottom-left", "bottom-right")

_WINDOW = 16


def without_copies(frame: NDArray[Any]) -> NDArray[Any]:
    """Drop an alpha channel, and make grey that was saved as three equal colours one plane."""
    if frame.ndim == 2:
        return frame
    grey = frame.shape[2] < 3 or (frame[..., 1:3] == frame[..., :1]).all()
    return frame[..., 0] if grey else frame[..., :3]


def planes_of(frame: NDArray[Any], mosaic: bool) -> dict[str, NDArray[Any]]:
    """Views of a frame's colours, of the four planes of a mosaic, or of the frame itself."""
    if frame.ndim == 3:
        return dict(zip(COLOURS, np.moveaxis(frame, 2, 0), strict=False))
    if mosaic:
        return {name: frame[place // 2 :: 2, place % 2 :: 2] for place, name in enumerate(MOSAIC)}
    return {MONO: frame}


def is_mosaic(frame: NDArray[Any]) -> bool:
    """Whether the frame has a pattern with a period of two pixels, as under a Bayer filter.

    Such a pattern is a sharp line at the Nyquist frequency. Noise, edges and stripes put as much
    beside that frequency as on it.
    """
    rows, columns = frame.shape[0] // _WINDOW, frame.shape[1] // _WINDOW
    if rows < 2 or columns < 2:
        return False
    cut = frame[: rows * _WINDOW, : columns * _WINDOW].reshape(rows, _WINDOW, columns, _WINDOW)
    stride = int((rows * columns / 1024) ** 0.5) or 1
    tiles = cut[::stride, :, ::stride].swapaxes(1, 2).reshape(-1, _WINDOW, _WINDOW)
    hann = np.sin(np.pi * (np.arange(_WINDOW) + 0.5) / _WINDOW) ** 2
    power = np.abs(np.fft.fft2(tiles * np.outer(hann, hann))) ** 2
    on, near, far = _WINDOW // 2, _WINDOW // 2 - 2, _WINDOW // 2 - 4
    for y, x in ((0, 1), (1, 0), (1, 1)):
        beside = (power[:, y * near, x * near] + power[:, y * far, x * far]) / 2
        # White noise passes this in 3 % of the tiles.
        share = np.mean(power[:, y * on, x * on] > 10 * beside + 1e-6)
        if share > 0.13 + 0.75 / np.sqrt(len(tiles)):
            return True
    return False
