"""A sweep as frames of an even light: an EMVA 1288 descriptor, a folder, or a list of images."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from isonoise import InputError
from isonoise.emva import Capture
from isonoise.errors import Advice, Parameter
from isonoise.estimation.frames.planes import is_mosaic, without_copies
from isonoise.linearization import typical_levels

from ..emva.descriptor import is_descriptor
from ..emva.folder import parse_name
from ..emva.reader import input_files, open_series
from ..emva.source import ImageFile
from ..images import RawFormat, find_images, open_image
from .sweep import MeasuredSweep

__all__: list[str] = []

Progress = Callable[[Sequence[Capture]], Iterable[Capture]]

# More frames of one exposure add nothing: a descriptor's long stacks are there for other figures.
_FRAMES_PER_CAPTURE = 4


def has_descriptor(path: Path) -> bool:
    return any(map(is_descriptor, path.glob("*.[tT][xX][tT]") if path.is_dir() else [path]))


def read_descriptor_sweep(
    path: Path, raw: RawFormat | None, mosaic: bool | None, progress: Progress = iter
) -> MeasuredSweep:
    series = open_series(path, raw=raw)
    sweep = _measure(series.captures, mosaic, progress)
    return replace(sweep, bits=series.bits, files=tuple(input_files(path, series)))


def read_frames_sweep(
    paths: Sequence[Path],
    raw: RawFormat | None,
    mosaic: bool | None,
    exposures: Callable[[int], Sequence[float]] | None = None,
    progress: Progress = iter,
) -> MeasuredSweep:
    """Names say which frames are dark. `exposures(count)` gives the times of the others in order;
    without it, they come from the names or from FITS headers.
    """
    captures, files = [], []
    for path in paths:
        folder = path if path.is_dir() else path.parent
        found = find_images(path, raw=raw is not None, recursive=True) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path} holds no descriptor and no images")
        files += found
        for file in found:
            captures += _captures(ImageFile(file, raw), folder, by_frame=exposures is not None)
    lit = [capture for capture in captures if not capture.dark]
    darks = [capture for capture in captures if capture.dark]
    if exposures is not None:
        times = exposures(len(lit))
        lit = [replace(each, exposure=time) for each, time in zip(lit, times, strict=True)]
        darks = [replace(each, exposure=None) for each in darks]
    elif unknown := [capture.label for capture in lit if capture.exposure is None]:
        raise InputError(
            f"{unknown[0]} has no exposure time",
            Advice("put one in each name, as in flat_2.5ms.tif, or give ", Parameter("exposures")),
        )
    return replace(_measure(lit + darks, mosaic, progress), files=tuple(files))


def _captures(file: ImageFile, folder: Path, by_frame: bool) -> list[Capture]:
    named = parse_name(file, folder)
    with open_image(file.path, file.raw) as stack:
        count, header = len(stack), stack.metadata.get("fits_header", "")
    exposure = named.exposure
    if card := re.search(r"\b(?:EXPTIME |EXPOSURE)= *'?([\d.]+(?:E[-+]?\d+)?)", header):
        exposure = float(card[1]) * 1e9  # the names' unit is ns

    def frame(index: int) -> Iterator[Any]:
        with open_image(file.path, file.raw) as stack:
            yield stack[index]

    sources: list[Any] = [file]
    if by_frame and not named.dark:
        sources = [lambda index=index: frame(index) for index in range(count)]
    label = str(file.path)
    return [Capture([each], dark=named.dark, exposure=exposure, label=label) for each in sources]


def _frames(capture: Capture) -> Iterator[Any]:
    return islice(chain.from_iterable(source() for source in capture.sources), _FRAMES_PER_CAPTURE)


def _measure(captures: Sequence[Capture], mosaic: bool | None, progress: Progress) -> MeasuredSweep:
    counted = all(capture.photons is not None for capture in captures if not capture.dark)

    def light(capture: Capture) -> float:
        return (capture.photons if counted else capture.exposure) or 0.0

    lit = sorted((capture for capture in captures if not capture.dark), key=light)
    if not lit:
        raise InputError("all of these frames are named as dark", "a sweep needs lit ones")
    # Lit well enough for a mosaic to show, and not yet saturated.
    sample = next(_frames(lit[len(lit) // 3]))
    if mosaic is None:
        mosaic = without_copies(sample).ndim == 2 and is_mosaic(without_copies(sample))
    names = list(typical_levels(sample, mosaic=mosaic))

    def levels(capture: Capture) -> Any:
        rows = []
        for frame in _frames(capture):
            if frame.shape[:2] != sample.shape[:2]:
                raise InputError(f"{capture.label} differs in size from the other frames")
            found = list(typical_levels(frame, mosaic=mosaic).values())
            if len(found) not in (1, len(names)):  # a black or white frame has equal colours
                raise InputError(f"{capture.label} has other colours than the other frames")
            rows.append(np.broadcast_to(found, len(names)))
        return np.mean(rows, axis=0)

    # Only the dark level at zero exposure matters, so the shortest dark is enough.
    darks = sorted((each for each in captures if each.dark), key=lambda each: each.exposure or 0)
    table = np.array([levels(capture) for capture in progress(lit + darks[:1])]).T
    return MeasuredSweep(
        light=np.array([light(capture) for capture in lit]),
        light_name="photons" if counted else "exposure",
        levels=dict(zip(names, table[:, : len(lit)], strict=True)),
        dark={n: np.full(len(lit), row[-1]) for n, row in zip(names, table, strict=True) if darks},
    )
