"""Compiles the firmware, with the Clang and the linker that the Zig package has."""

import struct
import sys
from importlib.resources import files
from pathlib import Path
from typing import Any

from isonoise import FixedPointCurve, IsonoiseError
from isonoise_hdl import CoreConfig
from isonoise_hdl.tools import run_tool, work_directory

from ...driver import driver_files
from ..design import SYSTEM_HZ
from ..protocol import CURVE, c_header, file_limit, pack_curve

ROM_BYTES = 16384  # the code, and in its last bytes the first table's curve
KEPT_FILES = 4

_FLAGS = "-target riscv32-freestanding -mcpu=generic_rv32+m -std=c99 -O2 -g0 -fno-unwind-tables"
_WARNINGS = "-Wall -Wextra -Wconversion -Wshadow -Werror"


def ram_bytes(out_bits: int) -> int:
    return KEPT_FILES * file_limit(out_bits) + 8192


def compile_firmware(soc: Any, config: CoreConfig, lease_ms: int) -> bytes:
    """The code for a finalized `CameraSoC`, whose core is `config`.

    A stream ends when its recorder has been silent for `lease_ms`.
    """
    from litex.soc.integration import export

    regions = soc.bus.regions
    own = {name: (files(__name__) / name).read_text("utf-8") for name in ("main.c", "link.ld")}
    generated = {
        "csr.h": export.get_csr_header(soc.csr_regions, soc.constants, with_access_functions=False),
        "regions.ld": export.get_linker_regions(regions),
        "protocol.h": c_header(
            CORE_BASE=regions[config.name].origin,
            FIRST_CURVE=regions["rom"].origin + ROM_BYTES - CURVE.size,
            FILE_BYTES=file_limit(config.lut.out_bits),
            KEPT_FILES=KEPT_FILES,
            CLOCKS_A_MICROSECOND=SYSTEM_HZ // 10**6,
            LEASE_MICROSECONDS=1000 * lease_ms,
        ),
    }
    zig = [sys.executable, "-m", "ziglang"]
    with work_directory() as work:
        for name, text in (driver_files() | own | generated).items():
            (work / name).write_text(text, encoding="utf-8")
        sources = sorted(path.name for path in work.glob("*.c"))
        for name in sources:
            options = f"{_FLAGS} {_WARNINGS} -ffunction-sections -c {name} -o {name}.o".split()
            run_tool([*zig, "cc", *options], work, name="the RISC-V compiler")
        link = ["-T", "link.ld", "--gc-sections", "--oformat", "binary", "-o", "firmware.bin"]
        objects = [f"{name}.o" for name in sources]
        run_tool([*zig, "ld.lld", *link, *objects], work, name="the RISC-V linker")
        return Path(work, "firmware.bin").read_bytes()


def rom_words(code: bytes, curve: FixedPointCurve) -> list[int]:
    """The ROM's content: the firmware, and the parameters of its first table."""
    if len(code) > (room := ROM_BYTES - CURVE.size):
        raise IsonoiseError(f"the firmware has {len(code)} bytes, and the ROM room for {room}")
    return list(struct.unpack(f"<{ROM_BYTES // 4}I", code.ljust(room, b"\0") + pack_curve(curve)))
