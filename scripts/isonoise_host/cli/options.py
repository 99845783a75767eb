"""Flags that several commands share."""

import argparse
from dataclasses import replace
from pathlib import Path

from isonoise import Camera, InputError, VarianceCurve, catalog

from ..files import load_camera
from ..files.atomic import StrPath
from ..files.outputs import Outputs
from ..files.typed import MARKS
from .flags import conflicts
from .numbers import number
from .output import note

CAMERA_FLAGS = "--camera --gain --electrons-per-dn --dark-noise --read-noise --dark-level"
_FIGURES = ("gain", "electrons_per_dn", "dark_noise", "read_noise", "dark_level")
_FLAG_FOR = {
    "DN/e-": "--gain",
    "e-/DN": "--electrons-per-dn",
    "DN": "--dark-noise",
    "e-": "--read-noise",
}


def add_output(
    parser: argparse._ActionsContainer, metavar: str, help: str, required: bool = True
) -> None:
    parser.add_argument("-o", "--output", type=Path, required=required, metavar=metavar, help=help)
    add_force(parser)


def add_force(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--force", action="store_true", help="replace an output even if it is another kind of file"
    )


def outputs_from(args: argparse.Namespace, *inputs: StrPath | None) -> Outputs:
    """The rule for the files of a command that reads `inputs`."""
    return Outputs(*inputs, force=args.force, announce=note)


def add_lut(
    parser: argparse.ArgumentParser, required: bool = True, help: str = "the table to use"
) -> None:
    parser.add_argument("--lut", type=Path, required=required, metavar="LUT.json", help=help)


def add_offsets(parser: argparse._ActionsContainer, help: str) -> None:
    parser.add_argument(
        "--offsets", type=Path, metavar="OFFSETS.json", help=f"dark offsets: {help}"
    )


def add_core(parser: argparse.ArgumentParser, *more_cores: str) -> None:
    """`--core` and `--lanes`."""
    parser.add_argument(
        "--core",
        choices=("lut", "sqrt", "expand", *more_cores),
        default="lut",
        help="lut: the table core, for any curve (the default); sqrt: the square-root core "
        "(Eq. 26); expand: codes back to levels",
    )
    parser.add_argument(
        "--lanes", type=int, default=1, metavar="N", help="pixels per clock, 1 to 32 (default: 1)"
    )


def add_bayer(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--bayer",
        action=argparse.BooleanOptionalAction,
        help="whether frames are a 2 x 2 colour mosaic (default: detect it)",
    )


def add_table_text(parser: argparse._ActionsContainer, example: str) -> None:
    """`--columns` and `--decimal`, which settle the doubts about a typed table."""
    parser.add_argument(
        "--columns",
        type=lambda names: [name.strip() for name in names.split(",")],
        metavar="NAME,...",
        help=f"a table's columns in order, as {example}",
    )
    parser.add_argument("--decimal", choices=tuple(MARKS), help="a table's decimal mark")


def add_camera(parser: argparse.ArgumentParser) -> None:
    """`--camera`, or the parameters of a data sheet. `camera_from` reads them."""
    group = parser.add_argument_group("camera", "a preset or a file, or the three parameters")
    group.add_argument(
        "--camera", metavar="PRESET|CAMERA.json", help=f"presets: {', '.join(catalog.PRESETS)}"
    )
    for flag, metavar, unit, help in (
        ("--gain", "K", "DN/e-", "system gain in DN/e-"),
        ("--electrons-per-dn", "E", "e-/DN", "its inverse, in e-/DN"),
        ("--dark-noise", "DN", "DN", "temporal dark noise in DN"),
        ("--read-noise", "E", "e-", "the same in e-"),
    ):
        group.add_argument(flag, type=number(float, unit, _FLAG_FOR), metavar=metavar, help=help)
    group.add_argument("--dark-level", type=float, metavar="DN", help="mean level without light")


def camera_from(args: argparse.Namespace, bits: int | None = None) -> Camera | None:
    """The camera that `add_camera`'s flags name, if any. A parameter overrides a preset or file."""
    conflicts(args, "--electrons-per-dn", "--gain")
    conflicts(args, "--read-noise", "--dark-noise")
    if args.camera is None and all(getattr(args, name) is None for name in _FIGURES):
        return None
    base = None if args.camera is None else _named_camera(args)
    gain, dark_noise, dark_level = args.gain, args.dark_noise, args.dark_level
    if args.electrons_per_dn is not None:
        gain = Camera.from_electrons(args.electrons_per_dn, 1, 0).gain
    if gain is None and base:
        gain = base.gain
    if args.read_noise is not None and gain is not None:
        if not args.read_noise > 0:
            raise InputError(f"--read-noise must be a positive number, not {args.read_noise:g}")
        dark_noise = args.read_noise * gain

    figures = {"gain": gain, "dark_noise": dark_noise, "dark_level": dark_level}
    given = {name: value for name, value in figures.items() if value is not None}
    if base is None:
        if missing := [name for name in figures if name not in given]:
            raise InputError(
                f"--{missing[0].replace('_', '-')} is missing",
                "a camera needs --gain (or --electrons-per-dn), --dark-noise (or --read-noise) "
                "and --dark-level",
            )
        return Camera(**given, bits=16 if bits is None else bits)
    camera = replace(base, **given)
    if camera != base:
        camera = replace(camera, source=f"{base.source} (changed)".strip(), variance_curve=None)
    if bits is None or bits == camera.bits:
        return camera
    curve = camera.variance_curve
    curve = curve and VarianceCurve(curve.levels, curve.variances, bits=bits)
    return replace(camera, bits=bits, variance_curve=curve)


def _named_camera(args: argparse.Namespace) -> Camera:
    path = Path(args.camera)
    if path.is_file() or path.suffix.lower() == ".json" or len(path.parts) > 1:
        return load_camera(path, warn=lambda text: args.idle.setdefault(text, text))
    return catalog.preset(args.camera)
