"""What a camera is made for: its core, its clocks, and the table that it starts with."""

from ipaddress import IPv4Address

import numpy as np

from isonoise import FixedPointCurve, InputError, Lut, catalog
from isonoise.errors import Advice, Parameter
from isonoise.extras import require
from isonoise_hdl import CoreConfig

from .protocol import PIXELS_A_WORD

SYSTEM_HZ, PIXEL_HZ = 50_000_000, 100_000_000
CLOCKS = {"system": SYSTEM_HZ, "pixel": PIXEL_HZ, "Ethernet": 125_000_000}
LARGEST_FRAME = (8192, 8192)
PATTERN_SIZE = (1080, 1920)
BOARD = "ecpix5"
DEFAULT_IP = "192.168.1.50"

# The fields of its `CoreConfig` that the rest of the camera depends on.
CORE = {
    "core": "lut",
    "lanes": PIXELS_A_WORD,
    "input": "video",
    "slot": 16,
    "align": "lsb",
    "coder": "ljpeg",
    "tag": True,
    "control": "wishbone",
    "bus_clock": True,
    "offsets": None,
}


# The modules that LiteX needs here, and the packages that they are in.
PACKAGES = {
    name: name.replace("_", "-")
    for name in ("migen", "litex", "liteeth", "litex_boards", "pythondata_cpu_vexriscv", "ziglang")
}


def require_litex() -> None:
    for module in PACKAGES:
        require(module, "camera")


def checked_size(size: tuple[int, ...]) -> tuple[int, int]:
    rows, columns = size
    if rows > LARGEST_FRAME[0] or columns > LARGEST_FRAME[1]:
        raise InputError(
            "the camera takes frames of up to {}x{}, not {}x{}".format(*LARGEST_FRAME, *size)
        )
    return rows, columns


def camera_core(
    lut: Lut, frame_size: tuple[int, int] = PATTERN_SIZE, **options: object
) -> CoreConfig:
    """The camera's core. `options` are further fields of `CoreConfig`, such as `bayer`."""
    return CoreConfig(lut, frame_size=checked_size(frame_size), **options, **CORE)  # type: ignore[arg-type]


def check_bitstream(config: CoreConfig, ip: str) -> FixedPointCurve:
    """Refuse what the board's camera cannot be. Returns the curve of its first table."""
    for name, value in CORE.items():
        if getattr(config, name) != value:
            raise InputError(
                Advice("the camera's core has ", Parameter(name, value))
                if value
                else f"the camera's core has no {name}",
                "make it with camera_core",
            )
    try:
        address = IPv4Address(ip)
    except ValueError:
        address = None
    # LiteEth takes any address that ends in 255 for a broadcast.
    if not address or not 0 < address.packed[0] < 224 or address.is_loopback or ip.endswith(".255"):
        raise InputError(f"{ip!r:.60} is no address for a camera", f"give one like {DEFAULT_IP}")
    checked_size(config.frame_size or PATTERN_SIZE)
    if not (curve := curve_of(config.lut)):
        raise InputError(
            "the firmware computes its first table by Eq. 21, and this table is another",
            "build with a plain one of its depths, and then load this one",
        )
    require_litex()
    return curve


def default_curve(bits: int = 16, out_bits: int = 8) -> FixedPointCurve:
    """For a camera that is yet to be measured: a pco.edge's curve, shrunk to these depths."""
    camera, scale = catalog.PCO_EDGE, 2.0 ** (bits + 16)
    numbers = (int(value * scale) for value in (camera.gain, camera.dark_noise, camera.dark_level))
    return FixedPointCurve(*numbers, bits=bits, out_bits=out_bits)


def curve_of(lut: Lut) -> FixedPointCurve | None:
    """The parameters from which the firmware computes `lut`, each threshold within one level."""
    if lut.curve != "equalize" or not lut.camera or lut.linearizes:
        return None
    options = {key: lut.parameters[key] for key in ("margin", "max_level") if key in lut.parameters}
    try:
        curve = FixedPointCurve.from_camera(
            lut.camera, lut.sigma_h, out_bits=lut.out_bits, **options
        )
        twin = curve.to_lut()
    except InputError:  # past the firmware's limits
        return None
    is_same = twin.bits == lut.bits and np.abs(twin.edges - lut.edges).max() <= 1
    return curve if is_same else None
