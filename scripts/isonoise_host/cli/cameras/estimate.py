"""isonoise estimate: a camera's noise model from ordinary images."""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isonoise import InputError
from isonoise.errors import counted

from ...files import save_camera
from ...files.kinds import Kind
from ..flags import conflicts, has_no_effect
from ..numbers import number
from ..options import add_bayer, add_output, outputs_from
from ..output import note, show, warn
from ..recordings.raw_options import add_raw, raw_from

if TYPE_CHECKING:
    from isonoise.estimation import Figure, NoiseEstimate

    from ...images import RawFormat

# Of each file. A longer recording would add time, and no precision that matters.
_MOST_FRAMES = 100
_NO_DARK = "dark level and dark noise cannot be told apart from lit frames alone"
_GIVE_DARK = "give --dark-level DN, or --dark with a frame taken without light"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "images",
        type=Path,
        nargs="+",
        metavar="IMAGE",
        help="unprocessed frames, stacks or folders, all from one camera setting",
    )
    add_output(parser, "CAMERA.json", "write the camera, for isonoise lut --camera", required=False)
    parser.add_argument("--dark-level", type=float, metavar="DN", help="mean level without light")
    parser.add_argument(
        "--dark",
        type=Path,
        action="append",
        metavar="IMAGE",
        help="a frame or stack taken without light; give it twice for a pair",
    )
    parser.add_argument(
        "--method",
        choices=("auto", "blocks", "differences"),
        default="auto",
        help="where the noise is measured: in smooth blocks of each frame, or in the differences "
        "of pairs of frames (default: auto, which pairs frames that show the same scene)",
    )
    parser.add_argument(
        "--gamma",
        type=gamma,
        default=0.5,
        metavar="X|fit",
        help="exponent with which the noise grows with the signal, or fit to find it "
        "(default: 0.5, for photon noise)",
    )
    add_bayer(parser)
    parser.add_argument("--bits", type=int, metavar="N", help="pixel depth (default: the file's)")
    parser.add_argument("--name", help="what to call the camera (default: the first file's name)")
    parser.add_argument(
        "--report",
        type=Path,
        metavar="FILE.html",
        help="write a plot of variance against level, with the fit",
    )
    add_raw(parser)


def gamma(text: str) -> float | None:
    return None if text == "fit" else float(number()(text))


def run(args: argparse.Namespace) -> None:
    from isonoise.estimation import estimate_noise

    conflicts(args, "--dark-level", "--dark")
    has_no_effect(args, "--name", without="--output or --report")
    raw = raw_from(args, *args.images, *(args.dark or []))
    images, darks = _files(args.images, raw), _files(args.dark or [], raw)
    outputs = outputs_from(args, *images, *darks)
    outputs.claim(args.output, Kind.CAMERA)
    outputs.claim(args.report, Kind.REPORT)
    estimate = estimate_noise(
        _frames(images, raw),
        dark_level=args.dark_level,
        dark=_frames(darks, raw) if darks else None,
        gamma=args.gamma,
        method=args.method,
        bayer=args.bayer,
        bits=args.bits,
    )
    if args.output and estimate.dark_level is None:
        raise InputError(f"the gain is {estimate.gain.value:.4g} DN/e-, but {_NO_DARK}", _GIVE_DARK)

    name = args.images[0].resolve().stem if args.name is None else args.name
    parameters, rows = _parameters(estimate), _rows(estimate)
    camera = estimate.camera(name) if args.output else None
    if args.report:
        from ...reports.estimate import estimate_report

        outputs.write({args.report: estimate_report(name, estimate, rows).content()})
    if camera:
        with outputs.create(args.output) as scratch:
            save_camera(camera, scratch, parameters)
        if args.bits is None and not estimate.shift:  # shifted data has its own row
            rows.append(("depth", f"{camera.bits} bits, as stored; give --bits if it has fewer"))
    rows += [("wrote", str(path)) for path in outputs.paths]
    show(args, parameters | {"output": args.output}, rows)
    for text in estimate.warnings:
        warn(text)
    if estimate.dark_level is None:
        note(f"{_NO_DARK}: {_GIVE_DARK}")
    elif camera and camera.variance_curve:
        note("gamma is not 0.5, so make the table with isonoise lut --curve measured")


def _files(paths: Sequence[Path], raw: "RawFormat | None") -> list[Path]:
    from ...images import find_images

    files = []
    for path in paths:
        found = find_images(path, raw=raw is not None) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path} holds no images")
        files += found
    return files


def _frames(files: Sequence[Path], raw: "RawFormat | None") -> Iterator[Any]:
    from ...images import open_image

    for file in files:
        with open_image(file, raw) as stack:
            yield from stack.by_channel(_MOST_FRAMES)


def _parameters(estimate: "NoiseEstimate") -> dict[str, Any]:
    parameters: dict[str, Any] = {}
    for name in ("gain", "dark_noise", "gamma"):
        figure = getattr(estimate, name)
        parameters |= {name: figure and figure.value, f"{name}_interval": figure and figure[1:]}
    plain = ("dark_level", "scale", "level_range", "saturation_level", "prnu_percent", "method")
    parameters |= {name: getattr(estimate, name) for name in (*plain, "frames", "bits", "shift")}
    parameters["plane_gains"] = {
        name: gain._asdict() for name, gain in estimate.plane_gains.items()
    }
    return parameters | {"notes": estimate.warnings}


def _rows(estimate: "NoiseEstimate") -> list[tuple[str, str]]:
    def within(figure: "Figure", unit: str) -> str:
        if figure.low < figure.value == figure.high:
            return f"at most {figure.value:.4g}{unit}"
        return f"{figure.value:.4g}{unit} (95 %: {figure.low:.4g} to {figure.high:.4g})"

    e, (low, high) = estimate, estimate.level_range
    method = "frame differences" if e.method == "differences" else "homogeneous blocks"
    frames = counted(e.frames, "frame")
    rows = [
        ("method", f"{method}, {frames}, {low:.0f} to {high:.0f} DN"),
        ("gain", f"{within(e.gain, ' DN/e-')}, or {1 / e.gain.value:.4g} e-/DN"),
        *((f"  {name}", within(gain, " DN/e-")) for name, gain in e.plane_gains.items()),
        ("dark noise", within(e.dark_noise, " DN") if e.dark_noise else "unknown"),
        ("dark level", "unknown" if e.dark_level is None else f"{e.dark_level:.2f} DN"),
    ]
    if e.gamma.value != 0.5:
        exponent = within(e.gamma, "") if e.gamma.low < e.gamma.high else f"{e.gamma.value:g}"
        rows.append(("gamma", f"{exponent}, scale {e.scale:.4g}"))
    if e.prnu_percent:
        rows.append(("fixed pattern", f"{e.prnu_percent:.2g} %, kept out of the gain"))
    if e.saturation_level:
        rows.append(("saturation", f"levels above {e.saturation_level:.0f} DN were left out"))
    if e.shift:
        native = f"unshifted, the gain is {e.gain.value / 2**e.shift:.4g} DN/e-"
        rows.append(("depth", f"{e.bits - e.shift} bits shifted left by {e.shift}; {native}"))
    return rows
