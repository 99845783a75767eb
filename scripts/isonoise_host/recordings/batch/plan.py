"""Which input becomes which output."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from isonoise import InputError
from isonoise.errors import Advice, Parameter

from ...files.atomic import StrPath
from ...files.kinds import RAW_SUFFIXES, Kind, image_format, kind_of
from ...images import IMAGE_SUFFIXES
from ...images.reader import walk

__all__: list[str] = []

_SIDE_SUFFIXES = (".json", ".xml", ".yaml", ".txt", ".rec", ".hdr", "_metadata.txt")


@dataclass(frozen=True)
class Job:
    source: Path
    target: Path


class Plan(NamedTuple):
    jobs: list[Job]
    passed_over: list[Path]
    is_folder: bool


def plan(inputs: Sequence[StrPath], output: StrPath, format: str | None, raw: bool) -> Plan:
    """One job for each file, and for each image below each folder, whose tree is kept."""
    paths, target = [Path(each) for each in inputs], Path(output)
    if not paths:
        raise InputError("there is nothing to convert", "give a file or a folder")
    for path in paths:
        path.stat()
    side_files = {side: None for path in paths if path.is_file() for side in _side_files(path)}
    if not _names_a_folder(paths, os.fspath(output)):
        if format and not target.suffix.lower().startswith(f".{format[:3]}"):
            fix = Advice("leave out ", Parameter("format"))
            raise InputError(f"{target} is not a .{format} file", fix)
        return Plan([Job(paths[0], target)], list(side_files), is_folder=False)

    jobs: dict[str, Job] = {}
    passed_over = list(side_files)
    for given in paths:
        for source, name in _sources(given, target, raw, len(paths) > 1, passed_over):
            job = Job(source, target / _renamed(name, f".{format or 'tif'}"))
            # Names that differ only in case are one file on Windows and macOS.
            other = jobs.setdefault(str(job.target).casefold(), job).source
            if not other.samefile(source):
                cause = f"{other} and {source} would both become {job.target}"
                raise InputError(cause, "rename one")
    sources = {_identity(job.source) for job in jobs.values()}
    for job in jobs.values():
        if job.target.exists() and _identity(job.target) in sources:
            raise InputError(f"{job.target} is also an input", "choose another output folder")
    return Plan(list(jobs.values()), passed_over, is_folder=True)


def _names_a_folder(inputs: Sequence[Path], output: str) -> bool:
    """Whether `output` is a folder for the results, and not the one result itself."""
    path = Path(output)
    if output.endswith(("/", "\\")) or path.is_dir():
        return True
    if len(inputs) == 1 and not inputs[0].is_dir():
        return not path.suffix and not path.exists()
    if path.exists() or path.name.lower().endswith(IMAGE_SUFFIXES):
        raise InputError("each input makes a file of its own", f"give a folder, not {output}")
    return True


def _sources(
    given: Path, output: Path, raw: bool, keep_name: bool, passed_over: list[Path]
) -> list[tuple[Path, Path]]:
    """Each image with its name in the output. The other files are added to `passed_over`."""
    if not given.is_dir():
        return [(given, Path(given.name))]
    root, results = given.resolve(), output.resolve()
    found: list[Path] = []
    for path in walk(given):
        # The results are left out, so that a second run finds the same files.
        if results == root or not (root / path.relative_to(given)).is_relative_to(results):
            (found if _is_image(path, raw) else passed_over).append(path)
    if not found:
        fix = Advice("for headerless raw files, give ", Parameter("raw"))
        raise InputError(f"{given} holds no images", fix)
    prefix = Path(root.name if keep_name else "")
    return [(path, prefix / path.relative_to(given)) for path in found]


def _is_image(path: Path, raw: bool) -> bool:
    """By its name, or else by its content, since programs invent suffixes for their TIFFs."""
    name = path.name.lower()
    if not path.is_file() or re.search(r"\.(old(\.\d+)?|bak)$", name):
        return False
    if name.endswith(IMAGE_SUFFIXES + (RAW_SUFFIXES if raw else ())):
        return True
    if raw or not os.access(path, os.R_OK):
        return False
    return image_format(path) in ("tiff", "fits", "png", "npy", "b16", "ljpeg")


def _side_files(image: Path) -> list[Path]:
    """Where acquisition programs put the axes and settings of a file."""
    names = {image.name, image.stem, image.name.partition(".")[0]}
    paths = (image.with_name(name + suffix) for name in sorted(names) for suffix in _SIDE_SUFFIXES)
    ours = (Kind.LUT, Kind.CAMERA, Kind.LINEARIZATION, Kind.OFFSETS)
    return [path for path in paths if path.is_file() and kind_of(path, Kind.OTHER) not in ours]


def _renamed(name: Path, suffix: str) -> Path:
    if name.suffix.lower() in (".gz", ".fz"):
        name = name.with_suffix("")
    if suffix == ".tif" and name.suffix.lower() in (".tif", ".tiff"):
        return name  # the files of an OME set find each other by name
    # In "frame.0001" the last part is no suffix, and without it the names would clash.
    is_suffix = name.suffix[1:2].isalpha()
    return name.with_suffix(suffix) if is_suffix else name.with_name(name.name + suffix)


def _identity(path: Path) -> object:
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()
