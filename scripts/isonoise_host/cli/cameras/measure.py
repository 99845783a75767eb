"""isonoise measure: a camera's parameters from flats and darks, by EMVA 1288."""

import argparse
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from isonoise.errors import counted

from ...files.kinds import Kind
from ...files.outputs import Outputs
from ..flags import has_no_effect
from ..options import add_offsets, add_output, outputs_from
from ..output import note, show
from ..progress import progress
from .series_options import add_series, part_of, series_from

if TYPE_CHECKING:
    from isonoise.emva import Measurement, Series

Rows = list[tuple[str, str]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_series(parser)
    parser.add_argument("--name", help="what to call the camera (default: the folder's name)")
    add_output(parser, "CAMERA.json", "write the camera, for isonoise lut --camera", required=False)
    add_offsets(parser, "write one for each column and row parity; darks alone will do for these")


def run(args: argparse.Namespace) -> None:
    series, files = series_from(args, darks_alone=bool(args.offsets and not args.output))
    outputs = outputs_from(args, *files)
    outputs.claim(args.output, Kind.CAMERA)
    outputs.claim(args.offsets, Kind.OFFSETS)
    result: dict[str, Any] = {"notes": []}
    rows: Rows = []
    has_flats = not all(capture.dark for capture in series.captures)
    has_no_effect(args, "--name --region --plane", without="flats", holds=has_flats)
    if has_flats or not args.offsets:
        result, rows = _camera(args, part_of(series, args), outputs)
    if args.offsets:
        found, more = _offsets(args.offsets, series, result.get("dark_level"), outputs)
        result, rows = result | {"offsets": found}, rows + more
        result["notes"] += [] if has_flats else found["warnings"]
    show(args, result, rows + [("wrote", str(path)) for path in outputs.paths])
    for text in result["notes"]:
        note(text)


def _offsets(
    path: Path, series: "Series", dark_level: float | None, outputs: Outputs
) -> tuple[dict[str, Any], Rows]:
    """They are those of whole frames, and lead to the dark level of the measured camera."""
    from isonoise.emva import measure_dark_pattern

    from ...files import save_offsets

    pattern = measure_dark_pattern(series)
    dark_level = pattern.dark_level if dark_level is None else dark_level
    offsets = pattern.offsets(dark_level)
    with outputs.create(path) as scratch:
        save_offsets(offsets, scratch)
    low, high = offsets.array.min(), offsets.array.max()
    result = {"output": path, "dark_level": dark_level, "columns": offsets.columns}
    result["warnings"] = pattern.warnings
    result |= {"lowest": low, "highest": high, "uncertainty": pattern.uncertainty}
    span = f"{low:+} to {high:+} DN from {dark_level:.2f} DN"
    text = f"{offsets.columns} columns, {span}, each known to {pattern.uncertainty:.2g} DN"
    return result, [("dark offsets", text)]


def _camera(
    args: argparse.Namespace, series: "Series", outputs: Outputs
) -> tuple[dict[str, Any], Rows]:
    from isonoise import VarianceCurve
    from isonoise.emva import evaluate
    from isonoise.emva.measurement import best_model

    from ...files import save_camera
    from ...files.camera_file import curve_to_dict

    sweep = series.sweep(progress)
    measured = evaluate(sweep)
    camera = measured.camera(
        name=series.name if args.name is None else args.name,
        source=f"isonoise measure: EMVA 1288, {len(sweep.mean)} steps of {sweep.pixels} pixels",
    )
    notes = list(measured.notes)
    if isinstance(best_model(camera, sweep.variance_error), VarianceCurve):
        notes.append("the variance is not a straight line: use isonoise lut --curve measured")
    if args.output:
        with outputs.create(args.output) as scratch:
            save_camera(camera, scratch, measured.figures() | {"notes": notes})

    curve = camera.variance_curve
    result = {
        "name": camera.name,
        **measured.figures(),
        "steps": len(sweep.mean),
        "variance_curve": curve and curve_to_dict(curve),
        "notes": notes,
        "output": args.output,
    }
    rows = [("camera", f"{camera.name}, {camera.bits} bits, {counted(len(sweep.mean), 'step')}")]
    return result, rows + _rows(measured)


def _rows(measured: "Measurement") -> list[tuple[str, str]]:
    def known(layout: str, *values: float | None) -> str:
        return "unknown" if None in values else layout.format(*values)

    def ratio(value: float | None) -> str:
        return known("{:.1f} ({:.1f} dB)", value, value and 20 * math.log10(value))

    m, curve = measured, measured.variance_curve
    under = "under " if m.quantization_limited else ""
    return [
        ("gain", f"{m.gain:.5g} DN/e- ({1 / m.gain:.5g} e-/DN)"),
        ("dark noise", f"{under}{m.dark_noise:.4g} DN ({under}{m.dark_noise_e:.4g} e-)"),
        ("dark level", f"{m.dark_level:.2f} DN"),
        ("quantum efficiency", known("{:.2f} %", m.quantum_efficiency)),
        ("saturation", known("{:.0f} e- at {:.0f} DN", m.saturation_e, m.saturation_level)),
        ("maximum SNR", ratio(m.snr_max)),
        ("dynamic range", ratio(m.dynamic_range)),
        (
            "linearity error",
            known("{:+.3f} to {:+.3f} %", m.linearity_error_min, m.linearity_error_max),
        ),
        ("DSNU", known("{:.3g} e-", m.dsnu_e)),
        ("PRNU", known("{:.3g} %", m.prnu_percent)),
        (
            "variance curve",
            f"{len(curve.levels)} points, up to {curve.levels[-1]:.0f} DN" if curve else "unknown",
        ),
    ]
