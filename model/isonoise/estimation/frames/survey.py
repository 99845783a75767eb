"""One pass over the frames, in bounded memory, that keeps only their blocks and their histogram."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...assumptions.frames import is_repeat
from ...checks import as_levels
from ...errors import InputError
from .blocks import SIDE, Blocks, tile
from .independence import StillFrames
from .planes import is_mosaic, planes_of, without_copies
from .processing import USE_RAW, was_jpeg

__all__: list[str] = []

MIN_SIDE = 32
# About 8 megapixels, which fix the gain to 0.2 %. More data is thinned out evenly.
_MAX_BLOCKS = 2**17
_STRIP = 8 * SIDE

Frame = NDArray[np.unsignedinteger]


@dataclass(frozen=True)
class Survey:
    """The blocks of each colour plane, and how often each level occurred.

    Attributes:
        frames: how many frames the blocks come from.
        repeats: how many more were left out as copies of the one before.
        still: samples of the frames that were paired.
    """

    planes: dict[str, Blocks]
    histogram: NDArray[np.int64]
    differences: bool
    frames: int
    bits: int
    repeats: int
    still: StillFrames


class DistinctFrames:
    """Checked frames, without those that repeat the one before. `repeats` counts these."""

    def __init__(self, images: Iterable[ArrayLike]) -> None:
        self._images, self.repeats = images, 0

    def __iter__(self) -> Iterator[Frame]:
        last = None
        for frame in map(checked_frame, self._images):
            if last is not None and is_repeat(last, frame):
                self.repeats += 1
            else:
                last = frame.copy()  # a camera's driver may fill the same buffer again
                yield last


def survey(images: Iterable[ArrayLike], method: str, bayer: bool | None) -> Survey:
    """Measure frames singly or, where two in a row show the same scene, by their difference."""
    found: dict[bool, list[tuple[str, Blocks]]] = {False: [], True: []}
    counts = {False: 0, True: 0}
    histogram, bits, thinning = np.zeros(2**16, np.int64), 8, 1
    distinct, still = DistinctFrames(images), StillFrames()
    for group in _paired(distinct, method, still):
        bits = max(bits, 8 * group[0].itemsize)
        strips = [_strips(frame, _MAX_BLOCKS * SIDE**2 // thinning) for frame in group]
        skip = max(round(thinning * strips[0].size / min(group[0].size, _MAX_BLOCKS * SIDE**2)), 1)
        for frame in strips:
            histogram += np.bincount(frame.ravel(), minlength=2**16)
        if not any(counts.values()):
            _refuse_jpeg(strips[0])
        split = strips[0].ndim == 2 and (is_mosaic(strips[0]) if bayer is None else bayer)
        for planes in zip(*(planes_of(frame, split).items() for frame in strips), strict=True):
            blocks = Blocks.of(*(plane for _, plane in planes))
            found[len(group) == 2].append((planes[0][0], blocks[::skip]))
        counts[len(group) == 2] += len(group)
        if sum(len(blocks) for parts in found.values() for _, blocks in parts) > 2 * _MAX_BLOCKS:
            found = {key: [(name, b[::2]) for name, b in parts] for key, parts in found.items()}
            thinning *= 2

    if method == "differences" and not counts[True]:
        if distinct.repeats:
            raise InputError("the frames are copies", "take separate exposures")
        raise InputError("frame differences need two or more frames of the same size")
    if not any(counts.values()):
        raise InputError("there are no frames to estimate from")
    differences = method == "differences" or counts[True] >= counts[False]
    parts = found[True] if differences else found[True] + found[False]
    names = dict.fromkeys(name for name, _ in parts)
    joined = {name: Blocks.join([b for plane, b in parts if plane == name]) for name in names}
    frames = counts[True] if differences else sum(counts.values())
    return Survey(joined, histogram, differences, frames, bits, distinct.repeats, still)


def frames_of(images: ArrayLike | Iterable[ArrayLike]) -> Iterator[ArrayLike]:
    """The frames in one image, in a stack, or in any iterable of those."""
    for image in [images] if hasattr(images, "shape") else images:  # type: ignore[union-attr]
        array = np.asarray(image)
        frame_axes = 3 if array.ndim > 2 and array.shape[-1] <= 4 else 2
        if array.ndim <= frame_axes:
            yield array
        else:
            yield from array.reshape(-1, *array.shape[-frame_axes:])


def checked_frame(image: ArrayLike) -> Frame:
    frame = as_levels(image, 16)
    if frame.ndim < 2 or min(frame.shape[:2]) < MIN_SIDE:
        raise InputError(
            f"a frame of shape {frame.shape} is too small",
            f"it needs {MIN_SIDE} x {MIN_SIDE} pixels",
        )
    return without_copies(frame)


def _paired(
    frames: Iterable[Frame], method: str, still: StillFrames
) -> Iterator[tuple[Frame, ...]]:
    """Pairs and single frames. `still` gets the pairs, with the next frame if it belongs too."""

    def belong(first: Frame, second: Frame) -> bool:
        if method == "auto":
            return _same_scene(first, second)
        return method == "differences" and first.shape == second.shape

    remaining = iter(frames)
    frame = next(remaining, None)
    while frame is not None:
        following = next(remaining, None)
        if following is None or not belong(frame, following):
            yield (frame,)
            frame = following
            continue
        pair, frame = (frame, following), next(remaining, None)
        if not still.full:
            third = [frame] if frame is not None and _same_scene(following, frame) else []
            still.add(*pair, *third)
        yield pair


def _same_scene(first: Frame, second: Frame) -> bool:
    """Whether most blocks keep their level, to within one pixel's noise and a little flicker."""
    if first.shape != second.shape:
        return False
    before, after = (
        tile(_strips(frame, 2**18).reshape(-1, frame[0].size)) for frame in (first, second)
    )
    change = after - before
    noise = np.median(np.diff(change, axis=1).std(axis=1)) / 2
    allowed = noise + 0.02 * before.mean(axis=1)
    alike = np.mean(np.abs(change.mean(axis=1)) <= allowed) > 0.75
    # Once the scene has moved, a difference holds more of it than either frame does.
    return bool(alike and change.var(axis=1).mean() < 2.3 * before.var(axis=1).mean())


def _strips(frame: Frame, pixels: int) -> NDArray[Any]:
    """Evenly spaced strips of rows, with about this many pixels in all."""
    available = len(frame) // _STRIP
    wanted = max(pixels // (_STRIP * frame[0].size), 2)
    if wanted >= available:
        return frame
    starts = np.linspace(0, available - 1, wanted).round().astype(int) * _STRIP
    return frame[(starts[:, None] + np.arange(_STRIP)).ravel()]


def _refuse_jpeg(frame: Frame) -> None:
    if frame.max() < 256:
        luma = frame if frame.ndim == 2 else frame @ np.array([0.299, 0.587, 0.114], np.float32)
        if was_jpeg(luma):
            raise InputError(
                "the noise is spatially correlated: the image has been through JPEG", USE_RAW
            )
