"""`isonoise load`."""

import argparse
import time
from dataclasses import asdict, replace
from pathlib import Path

from isonoise import table_warnings
from isonoise.errors import Advice, InputError, Parameter

from ...files import load_camera, load_lut, read_document
from ...files.kinds import Kind
from ...files.outputs import Outputs
from ...genicam import CameraTable, load_genicam, read_genicam, restore_genicam
from ...genicam.backup import load_backup, may_be_copies, save_backup
from ...genicam.loader import plan_load, preview_restore
from ...genicam.transport import open_camera
from ..flags import conflicts, has_no_effect, needs
from ..options import add_output, outputs_from
from ..output import show, warn
from .check import add_check, run_check
from .fitted import FittedFile, unused_name
from .knots import add_interpolation, summarize_against
from .summary import Rows, summarize


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("lut", type=Path, metavar="LUT.json", help="with --udp also a camera file")
    parser.add_argument("--udp", metavar="HOST:PORT", help="the reference camera")
    parser.add_argument("--serial", metavar="PORT", help="a board that runs the serial top")
    parser.add_argument(
        "--genicam",
        nargs="?",
        const="",
        metavar="CAMERA",
        help="a GenICam camera: the only one, or its ID or serial number (Aravis: ID or address)",
    )
    parser.add_argument("--baud", type=int, metavar="N", help="the serial link's rate")

    camera = parser.add_argument_group("with --genicam")
    camera.add_argument(
        "--transport",
        choices=("auto", "gentl", "aravis"),
        default="auto",
        help="default: a GenTL producer if there is one, else Aravis",
    )
    camera.add_argument(
        "--cti",
        type=Path,
        action="append",
        metavar="FILE",
        help="the vendor's GenTL producer (default: those in GENICAM_GENTL64_PATH)",
    )
    camera.add_argument("--selector", metavar="NAME", help="LUTSelector (default: the current one)")
    camera.add_argument(
        "--index-step",
        type=int,
        metavar="N",
        help="if the camera uses only every Nth index (default: as on record for its family)",
    )
    add_interpolation(camera, default=None)
    add_output(
        camera,
        "FITTED.json",
        "fit the table to a camera that holds only knots, and save it here for decoding",
        required=False,
    )
    camera.add_argument("--dry-run", action="store_true", help="show the figures, change nothing")
    camera.add_argument(
        "--backup", type=Path, metavar="FILE", help="for the old table (default: a new file here)"
    )
    camera.add_argument("--restore", action="store_true", help="the file is a backup: put it back")
    add_check(parser)


def run(args: argparse.Namespace) -> int:
    for_cameras = "--cti --selector --index-step --interpolation --output --dry-run --backup"
    if args.check:
        idle = f"--udp --serial --baud --genicam --transport {for_cameras} --restore --force"
        has_no_effect(args, idle, beside="--check")
        return run_check(args)
    has_no_effect(args, "--raw-shape --raw-type --raw-offset", without="--check")
    if args.udp is None and args.serial is None and args.genicam is None:
        raise InputError(
            "no device is named", "give --serial PORT or --genicam, or --udp HOST:PORT"
        )
    conflicts(args, "--genicam --udp", "--serial")
    conflicts(args, "--genicam", "--udp")
    needs(args, f"{for_cameras} --restore", "--genicam")
    has_no_effect(args, "--transport", without="--genicam")
    has_no_effect(args, "--baud", without="--serial")
    if args.udp is not None:
        _load_reference_camera(args)
    elif args.serial is not None:
        _load_board(args)
    elif args.restore:
        _restore_camera(args)
    else:
        _load_camera(args)
    return 0


def _load_board(args: argparse.Namespace) -> None:
    from ...serial_link import load_serial

    lut = load_lut(args.lut)
    options = {} if args.baud is None else {"baud": args.baud}
    outcome = load_serial(lut, args.serial, **options)
    show(
        args,
        {"loaded": True, "checksum": lut.checksum, **asdict(outcome)},
        [("loaded", f"table {lut.checksum} into {args.serial}: verified and committed")],
    )


def _load_reference_camera(args: argparse.Namespace) -> None:
    from ...udp import load_udp

    is_camera = read_document(args.lut, dict).get("format", "isonoise-camera") == "isonoise-camera"
    lut = load_udp(load_camera(args.lut, warn=warn) if is_camera else load_lut(args.lut), args.udp)
    result, rows = summarize(lut) if is_camera else ({"checksum": lut.checksum}, [])
    how = "computed there" if is_camera else "verified"
    rows.append(("loaded", f"table {lut.checksum} into {args.udp}: {how}, for the next frame on"))
    show(args, result | {"loaded": True, "computed": is_camera}, rows)
    for text in table_warnings(lut, max_level=lut.parameters["max_level"]) if is_camera else ():
        warn(text)


def _load_camera(args: argparse.Namespace) -> None:
    ideal = load_lut(args.lut)
    backup = args.backup or _new_backup_name()
    outputs = outputs_from(args, args.lut)
    outputs.claim(args.output, Kind.LUT)
    outputs.claim(backup, Kind.BACKUP, new=True)
    shape = {
        "selector": args.selector,
        "step": args.index_step,
        "interpolation": args.interpolation,
    }

    with open_camera(args.genicam or None, args.transport, args.cti) as camera:
        plan = plan_load(ideal, camera, **shape)
        lut, family = plan.lut, plan.family
        if lut is not ideal and not (args.output or args.dry_run):
            raise InputError(
                f"the camera uses only {len(plan.knots.levels)} knots, so it needs its own table",
                Advice(
                    "see the cost with ",
                    Parameter("dry_run"),
                    ", then load with ",
                    Parameter("output", "FITTED.json"),
                ),
            )
        result, rows = summarize(lut) if lut is ideal else summarize_against(lut, ideal)
        known = f"{family.name}: {family.fact} ({family.source})" if family else "none on record"
        rows += [("device", plan.camera or "unnamed"), ("family", known), ("assumed", plan.assumed)]
        result |= {
            "device": plan.camera,
            "family": family and family.name,
            "assumed": plan.assumed,
            "warnings": plan.warnings,
        }
        fitted = FittedFile(outputs, args.output, lut)
        if args.dry_run:
            if output := fitted.preview(replace=args.force):
                rows.append(("wrote", f"{output}: for decoding once it is loaded"))
            rows.append(("loaded", "nothing (dry run)"))
        else:

            def keep(old: CameraTable) -> None:
                _save_old(outputs, old, backup)
                fitted.stage()

            with fitted.loading():
                old = load_genicam(lut, camera, keep_old=keep, on_undo=fitted.discard, **shape)
            if output := args.output:
                rows.append(("wrote", f"{output}: decode with this table"))
            where = f" into {old.selector}" if old.selector else ""
            state = "read back and enabled" if plan.is_switched_on else "read back, but may be off"
            rows.append(("loaded", f"{len(old.values)} entries{where}: {state}"))
            rows.append(("old table", backup))
            result |= {"backup": backup, "entries": len(old.values), "selector": old.selector}
    show(args, result | {"loaded": not args.dry_run, "output": output}, rows)
    for text in plan.warnings:
        warn(text)


def _restore_camera(args: argparse.Namespace) -> None:
    has_no_effect(args, "--index-step --interpolation --output", beside="--restore")
    table, warnings, backup = load_backup(args.lut), [], None
    if table.selector:
        has_no_effect(args, "--selector", beside="--restore")
    else:
        table = replace(table, selector=args.selector)

    def doubt(cause: str, fix: str, refuse: bool = True) -> None:
        if refuse and not args.force:
            raise InputError(cause, Advice(fix, ", or give ", Parameter("force")), place=args.lut)
        warnings.append(cause)

    if may_be_copies(table):
        copies = (
            f"all {len(table.values)} entries are {table.values[0]}, so this version 1 backup may "
            "hold copies of one cached entry and not the camera's old table"
        )
        # If it is enabled, every image would be blank.
        doubt(copies, "power the camera off and on", refuse=table.enabled)

    with open_camera(args.genicam or None, args.transport, args.cti) as camera:
        name, is_checked = preview_restore(table, camera)
        if table.camera and name and table.camera != name:
            doubt(f"the backup is of a {table.camera}, and this is a {name}", "choose that camera")
            backup = args.backup or _new_backup_name()
        if backup and not args.dry_run:
            outputs = outputs_from(args, args.lut)
            outputs.claim(backup, Kind.BACKUP, new=True)
            old = read_genicam(camera, selector=table.selector, step=table.indices.step)
            _save_old(outputs, old, backup)
        if not args.dry_run:
            restore_genicam(table, camera)
    has_no_effect(args, "--force", beside="--restore", holds=not warnings)
    has_no_effect(args, "--backup", beside="--restore", holds=not backup)
    rows: Rows = [("restored", f"{args.lut}, read back")]
    result = {"restored": None if args.dry_run else args.lut, "warnings": warnings}
    if args.dry_run:
        fits = "fits the camera" if is_checked else "cannot be compared without a write"
        rows = [("restored", f"nothing (dry run): {args.lut} {fits}")]
    elif backup:
        rows.append(("old table", backup))
        result["backup"] = backup
    show(args, result, rows)
    for text in warnings:
        warn(text)


def _save_old(outputs: Outputs, old: CameraTable, path: Path) -> None:
    with outputs.create(path) as scratch:
        save_backup(old, scratch)


def _new_backup_name() -> Path:
    return unused_name(Path(time.strftime("lut-backup-%Y%m%d-%H%M%S.json")))
