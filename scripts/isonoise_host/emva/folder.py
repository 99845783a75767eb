"""A folder of flats and darks without a descriptor.

The names say which frames are dark, and may give exposure times. They also say which frames
belong together, as in flat_07_a and flat_07_b. Where they do not, the mean levels do.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from isonoise import InputError
from isonoise.emva import Capture, Series

from ..images import RawFormat, find_images
from .source import ImageFile

__all__: list[str] = []

_DARK = re.compile(
    r"dark(?:s|frames?|fields?)?|bias(?:es)?|(?<![a-z])(?:black|dunkel)|\bd(?![a-z])"
)
_FLAT = re.compile(r"flat(?:s|frames?|fields?)?|bright|(?<![a-z])(?:lights?|hell)|\bb(?![a-z])")
_REPEAT = re.compile(r"(?:[ _.-]*\(?\d+\)?|(?:[ _.-]+|(?<=\d)|(?<=\ds)|(?<=\d.s))[a-h])$")
_EXPOSURE = re.compile(
    r"(?<![\d.,])(\d+(?:[.,p]\d+)?)[ _]?(ns|us|\xb5s|\u03bcs|ms|s)(?:ec)?(?![c-z])"
)
_NANOSECONDS = {"ns": 1, "ms": 1e6, "s": 1e9}  # the rest are spellings of microseconds
_DRIFT = 0.02  # of a lamp, from one file to the next


@dataclass(frozen=True)
class Named:
    file: ImageFile
    dark: bool
    exposure: float | None
    group: str  # the name without the frame's number
    setting: str  # that, without the word for flat or dark


class Level(NamedTuple):
    mean: float  # of a file's first frame
    error: float
    is_stack: bool
    item: Named


def read_folder(folder: Path, raw: RawFormat | None = None, darks_alone: bool = False) -> Series:
    """Sort a folder's images into captures. Pixels are read only where names leave a doubt."""
    paths = find_images(folder, raw=raw is not None, recursive=True)
    if not paths:
        raise InputError(f"{folder} holds no descriptor and no images")
    named = [parse_name(ImageFile(path, raw), folder) for path in paths]
    darks, flats = ([item for item in named if item.dark == dark] for dark in (True, False))
    if darks_alone and not darks and _DARK.search(folder.resolve().name.lower()):
        darks, flats = [replace(item, dark=True) for item in named], []
    if darks_alone and darks and not flats:
        return Series([_capture(group) for group in _grouped(darks, lambda item: item.exposure)])
    if not darks:
        raise InputError(
            f"{folder} has no dark frames", 'put "dark" in their names or their folder\'s name'
        )
    if not flats:
        raise InputError(f"{folder} has only dark frames", "add flats from dim up to saturation")
    return Series([_capture(group) for group in (*_flat_groups(flats), *_dark_groups(darks))])


def parse_name(file: ImageFile, folder: Path) -> Named:
    """What the path of an image, below `folder`, says about it."""
    relative = file.path.relative_to(folder).as_posix().lower()
    name = re.sub(r"(\.fits)?\.\w+$", "", relative)
    group = _REPEAT.sub("", name)
    # The file's own name decides before those of its folders, and a word before a letter.
    parts = [part for part in reversed(name.split("/")) if len(part) > 1]
    telling = (part for part in parts if _DARK.search(part) or _FLAT.search(part))
    dark = _DARK.search(next(telling, name.partition("/")[0])) is not None
    exposure = None
    if times := _EXPOSURE.findall(name):
        number, unit = times[-1]
        exposure = round(float(re.sub("[,p]", ".", number)) * _NANOSECONDS.get(unit, 1e3), 3)
    return Named(file, dark, exposure, group, _FLAT.sub("", _DARK.sub("", group)))


def _grouped(items: list[Named], key: Callable[[Named], Hashable]) -> list[list[Named]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _dark_groups(darks: list[Named]) -> list[list[Named]]:
    groups = _grouped(darks, lambda item: (item.group, item.exposure))
    alone = [group[0] for group in groups if len(group) == 1]
    return [group for group in groups if len(group) > 1] + _grouped(alone, lambda i: i.exposure)


def _flat_groups(flats: list[Named]) -> list[list[Named]]:
    groups = _grouped(flats, lambda item: (item.group, item.exposure))
    sizes = [len(group) for group in groups]
    # In flat_1_07 the last number is the step, and names would give two large groups.
    if min(sizes) > 1 and (median_low(sizes) == 2 or len(groups) > 2 * median_low(sizes)):
        if not _level(flats[0]).is_stack:
            return groups
        return [same for group in groups for same in _stacks_by_level(group)]
    by_time = _grouped(flats, lambda item: item.exposure)
    return [group for same_time in by_time for group in _by_level(same_time)]


def _level(item: Named) -> Level:
    frames = item.file()
    frame = next(frames)
    error = float(frame.std()) / frame.size**0.5
    return Level(float(frame.mean()), error, next(frames, None) is not None, item)


def _stacks_by_level(group: list[Named]) -> list[list[Named]]:
    """If flat_1 and flat_2 each hold several frames, they may be two steps as well as one."""
    levels = [_level(item) for item in group]
    low, high = min(level.mean for level in levels), max(levels, key=lambda level: level.mean)
    differ = high.mean - low > _DRIFT * high.mean + 6 * high.error
    are_steps = differ and all(level.is_stack for level in levels)
    return [[item] for item in group] if are_steps else [group]


def _by_level(flats: list[Named]) -> Iterator[list[Named]]:
    """Runs of frames with the same mean. A file of several frames is a capture by itself."""
    levels = [_level(item) for item in flats]
    yield from ([level.item] for level in levels if level.is_stack)
    singles = (level for level in levels if not level.is_stack)
    run: list[Named] = []
    previous = 0.0
    for mean, error, _, item in sorted(singles, key=lambda single: single.mean):
        # A frame that is still alone takes the next, since a lamp drifts between frames.
        if len(run) > 1 and mean - previous > 0.001 * mean + 6 * error:
            yield run
            run = []
        elif len(run) == 1 and mean - previous > _DRIFT * mean + 6 * error:
            break
        run.append(item)
        previous = mean
    if len(run) == 1:
        raise InputError(
            f"{run[0].file.path} is the only frame at its level", "flats come in pairs"
        )
    if run:
        yield run


def _capture(group: list[Named]) -> Capture:
    first, more = group[0], len(group) - 1
    return Capture(
        [item.file for item in group],
        dark=first.dark,
        exposure=first.exposure,
        setting=first.setting,
        label=str(first.file.path) + (f" and {more} more" if more else ""),
    )
