"""`isonoise camera`: the reference camera in a simulator."""

import argparse
from contextlib import ExitStack, suppress
from pathlib import Path

from isonoise.errors import counted

from ..flags import needs
from ..options import add_lut
from ..output import show
from ..recordings.raw_options import add_raw, raw_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "image",
        type=Path,
        nargs="?",
        metavar="IMAGE",
        help="the frames that its sensor plays, over and over (default: the test pattern)",
    )
    add_lut(
        parser, required=False, help="its first table and its bit depths (default: a pco.edge's)"
    )
    parser.add_argument(
        "--port", type=int, required=True, metavar="N", help="on 127.0.0.1; 0 takes a free one"
    )
    add_raw(parser)


def run(args: argparse.Namespace) -> None:
    from ...files import load_lut
    from ...images import open_image
    from ...images.reader import already_encoded
    from ...udp import SimulatedCamera

    needs(args, "--raw-shape", "an image", holds=args.image is not None)
    lut, raw = args.lut and load_lut(args.lut), raw_from(args, *filter(None, [args.image]))
    with ExitStack() as stack:
        frames = args.image and stack.enter_context(open_image(args.image, raw))
        if frames and frames.holds_codes:
            raise already_encoded(args.image)
        camera = stack.enter_context(SimulatedCamera(frames, lut, args.port))
        size, count = "{}x{}".format(*camera.frame_size), camera.frame_count
        sensor = f"{args.image}, {counted(count, 'frame')} of" if count else "pattern,"
        how = "computed by the firmware" if camera.computed else "loaded"
        result = {"ready": True, "address": camera.address, "frame_size": camera.frame_size}
        result |= {"frames": count, "checksum": camera.lut.checksum, "computed": camera.computed}
        rows = [
            ("ready", ""),
            ("address", camera.address),
            ("sensor", f"{sensor} {size}"),
            ("table", f"{camera.lut.checksum}, {how}"),
        ]
        with suppress(KeyboardInterrupt):  # which is how it is meant to end
            show(args, result, rows)
            camera.wait()
