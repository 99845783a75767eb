"""`isonoise generate`: write a core as Verilog."""

import argparse
from typing import Any

from isonoise import InputError

from ...files import load_lut
from ...files.kinds import Kind
from .. import options
from ..flags import conflicts
from ..options import outputs_from
from ..output import show, warn
from .core_options import CORE_FLAGS, add_core_options, config_from

_BESIDE = (Kind.VERILOG, Kind.VECTORS, Kind.PACKAGE)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_lut(parser, required=False)
    options.add_core(parser, "isqrt")
    add_core_options(parser)
    parser.add_argument(
        "--bits",
        type=int,
        metavar="N",
        help="input bits of --core isqrt, a bare integer square root with no table (default: 16)",
    )
    parser.add_argument(
        "--bench", action="store_true", help="also write a self-checking Verilog bench with vectors"
    )
    parser.add_argument("--fusesoc", action="store_true", help="also write a FuseSoC core file")
    options.add_output(parser, "CORE.v", "the Verilog file to write")


def run(args: argparse.Namespace) -> None:
    from isonoise_hdl.handover.packaging import packaged_in

    if args.output.suffix.lower() in (".vhd", ".vhdl"):
        raise InputError("the cores are Verilog, not VHDL", f"name {args.output} .v")
    outputs = outputs_from(args, args.lut, args.offsets)
    outputs.claim(args.output, Kind.VERILOG)
    verilog, facts, beside = _bare_root(args) if args.core == "isqrt" else _stream_core(args)
    files, packaged = {args.output: verilog}, packaged_in(args.output.parent)
    for name, text in beside.items():
        path = args.output.parent / name
        kind = next(kind for kind in _BESIDE if path.suffix in kind.suffixes)
        is_anothers = path in packaged.values() and path != packaged.get(args.name)
        outputs.claim(path, kind, new=is_anothers)
        files[path] = text
    outputs.write(files)
    if args.name in packaged and args.package == "none":
        warn(
            f"{packaged[args.name]} still describes the earlier core: give --package, or remove it"
        )
    result = {"output": args.output, "name": args.name, "core": args.core, **facts}
    rows = [
        ("wrote", ", ".join(map(str, files))),
        ("module", f"{args.name}: {args.core}, {facts['bits']} -> {facts['out_bits']} bits"),
        ("latency", f"{facts['latency']} clocks"),
    ]
    rows += [
        (key, facts[key]) for key in ("lanes", "lookup", "control", "checksum") if facts.get(key)
    ]
    if args.offsets:
        room = "room for {} to {} DN".format(*facts["offset_range"])
        rows.append(("offsets", f"{facts['offsets_checksum']}, {facts['width']} columns, {room}"))
    if args.frame_size:
        frames = "{}x{}".format(*args.frame_size) + (" Bayer" if args.bayer else "")
        rows.append(("coder", f"{frames} frames, at most {facts['max_file_size']:,} bytes a file"))
    if args.tag or args.frame_size:
        name = "m_table_crc" if args.tag else "CRC in the files"
        rows.append((name, f"{facts['table_crc']} for this table"))
    show(args, result | {"files": list(files)}, rows)


def _stream_core(args: argparse.Namespace) -> tuple[str, dict[str, Any], dict[str, str]]:
    from isonoise_hdl import generate_verilog
    from isonoise_hdl.handover import handover_files

    if args.lut is None:
        raise InputError(f"--core {args.core} needs --lut LUT.json", "make one with isonoise lut")
    lut = load_lut(args.lut)
    if args.bits not in (None, lut.bits):
        raise InputError(
            f"{args.lut} is for {lut.bits} bits", "give --bits to isonoise lut instead"
        )
    config = config_from(args, lut)
    facts = {
        "bits": config.input_bits,
        "out_bits": config.output_bits,
        "lanes": config.lanes,
        "lookup": config.lookup if config.core == "lut" else None,
        "control": config.control,
        "latency": config.latency,
        "checksum": lut.checksum,
        "tag": config.tag,
        "table_crc": f"{config.table_crc:08x}",
        "input": config.input,
        "slot": config.slot_bits,
        "align": config.align,
        "width": config.width,
        "offsets_checksum": config.offsets and config.offsets.checksum,
        "offset_range": config.offset_range,
        "coder": config.coder,
        "frame_size": config.frame_size,
        "bayer": config.bayer,
        "max_file_size": config.jpeg and config.jpeg.max_file_size,
    }
    beside = handover_files(config, args.output.name, fusesoc=args.fusesoc, bench=args.bench)
    return generate_verilog(config), facts, beside


def _bare_root(args: argparse.Namespace) -> tuple[str, dict[str, Any], dict[str, str]]:
    from isonoise_hdl import generate_root_verilog
    from isonoise_hdl.handover import root_handover_files
    from isonoise_hdl.paths.root import root_latency

    conflicts(args, f"--lut {CORE_FLAGS}", "--core isqrt")
    bits = 16 if args.bits is None else args.bits
    verilog = generate_root_verilog(bits, args.name)
    facts = {"bits": bits, "out_bits": (bits + 1) // 2, "latency": root_latency(bits)}
    beside = root_handover_files(
        bits, args.name, args.output.name, fusesoc=args.fusesoc, bench=args.bench
    )
    return verilog, facts, beside
