"""The flags that `generate`, `simulate` and `build` share, so that all mean the same core."""

import argparse
import re
from typing import TYPE_CHECKING

from isonoise import Lut

from ...files import load_offsets
from ..flags import has_no_effect
from ..options import add_offsets
from ..output import warn

if TYPE_CHECKING:
    from isonoise_hdl import CoreConfig

LINK_FLAGS = "--input --slot --align --offsets --offset-bits --coder --frame-size --bayer"
CORE_FLAGS = f"--lanes --lookup --control --bus-clock --block-ram --tag --package {LINK_FLAGS}"


def add_core_options(parser: argparse._ActionsContainer, control: str = "none") -> None:
    """What a core takes beside `--core` and `--lanes`. `config_from` reads them all.

    `control` words the default of `--control`. Unless that is "none", the command must fill it in.
    """
    parser.add_argument(
        "--lookup",
        choices=("search", "direct"),
        default="search",
        help="how the lut core finds a code. search: any table (the default); direct: equalizing "
        "tables, in far less logic and a block RAM for each lane",
    )
    parser.add_argument(
        "--control",
        choices=("none", "axil", "wishbone"),
        default="none" if control == "none" else None,
        help="axil, wishbone: firmware can load tables over AXI4-Lite or Wishbone B4; none: a "
        f"fixed table (default: {control})",
    )
    parser.add_argument(
        "--bus-clock",
        action="store_true",
        help="give the bus its own clock and reset, so that the pixel clock may stop",
    )
    parser.add_argument(
        "--block-ram",
        action="store_true",
        help="few large memories, best on an iCE40 (default: many small ones, fastest in LUT RAM)",
    )
    parser.add_argument(
        "--tag",
        action="store_true",
        help="add the output m_table_crc: the CRC of the table that made each beat",
    )
    parser.add_argument(
        "--package",
        choices=("none", "vivado", "quartus"),
        default="none",
        help="describe the core to that tool's IP catalogue, with its constraints (default: none)",
    )
    parser.add_argument(
        "--input",
        choices=("axis", "video"),
        default="axis",
        help="axis: AXI4-Stream Video (the default); video: a sensor's frame, line and data valid",
    )
    parser.add_argument(
        "--slot",
        type=int,
        metavar="BITS",
        help="each input pixel lies in a slot of this width (default: pixels follow without gaps)",
    )
    parser.add_argument(
        "--align",
        choices=("lsb", "msb"),
        default="lsb",
        help="the end of its slot that a pixel is at (default: lsb)",
    )
    add_offsets(parser, "subtract them ahead of the table")
    parser.add_argument(
        "--offset-bits",
        type=int,
        metavar="N",
        help="the width of a stored offset with its sign (default: what the file needs; if "
        "reloadable, two more and at least 12)",
    )
    parser.add_argument(
        "--coder",
        choices=("none", "ljpeg"),
        default="none",
        help="ljpeg: a lossless JPEG file for each frame, in place of its codes (default: none)",
    )
    parser.add_argument(
        "--frame-size",
        type=_frame_size,
        metavar="ROWSxCOLUMNS",
        help="the size of the coder's frames; with --control, firmware can set a smaller one",
    )
    parser.add_argument(
        "--bayer", action="store_true", help="have the coder predict each pixel from its own colour"
    )
    parser.add_argument("--name", default="isonoise", help="the core's name (default: isonoise)")


def _frame_size(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(\d{1,9})\s*[x\xd7]\s*(\d{1,9})\s*", text.lower())):
        raise argparse.ArgumentTypeError(f"{text!r} is not ROWSxCOLUMNS, such as 2160x2560")
    return int(found[1]), int(found[2])


def config_from(args: argparse.Namespace, lut: Lut) -> "CoreConfig":
    from isonoise_hdl import CoreConfig

    has_no_effect(args, "--align", without="--slot")
    offsets = args.offsets and load_offsets(args.offsets)
    for text in offsets.warnings(lut) if offsets else ():
        warn(text)
    return CoreConfig(
        lut,
        args.core,
        args.lanes,
        args.control,
        args.name,
        args.bus_clock,
        args.block_ram,
        args.tag,
        args.package,
        args.input,
        args.slot,
        args.align,
        offsets,
        args.offset_bits,
        args.coder,
        args.frame_size,
        args.bayer,
        args.lookup,
    )
