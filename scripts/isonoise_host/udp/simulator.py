"""The reference camera in Verilator, behind a UDP socket on 127.0.0.1."""

import hashlib
import logging
import platform
import shutil
import socket
import subprocess
import threading
from collections.abc import Iterable
from contextlib import ExitStack
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from isonoise import InputError, IsonoiseError, Lut, as_levels
from isonoise.checks import whole_number
from isonoise.errors import Parameter, at
from isonoise.extras import require
from isonoise_boards.camera import design
from isonoise_boards.camera.firmware import rom_words
from isonoise_boards.camera.protocol import PIXELS_A_WORD
from isonoise_hdl.tools import work_directory
from isonoise_sim.simulators.verilator import Verilator, cache_directory

from .bridge import bridge
from .connection import CameraError, Connection
from .tables import computing_time, load_udp

__all__ = ["SimulatedCamera"]

MAX_PIXELS = 2**30  # which take half an hour to play
PATTERN_SIZE = (128, 2048)  # lines that hold the whole wedge

_log = logging.getLogger(__name__)


class SimulatedCamera:
    """The SoC of the bitstream, firmware and all, while a `with` block lasts.

    Args:
        frames: what its sensor gives, or a single one. Each stream begins with the first, and after
            the last comes the first again. None for the test pattern.
        lut: its table at the start, which also sets its bit depths. The firmware computes it if it
            can. By default it is a pco.edge's.
        port: where it listens. 0 takes any free one.

    Attributes:
        address: "127.0.0.1:PORT", for `record_udp` and `load_udp`.
        lut, frame_size, frame_count: what it started with. The test pattern has 0 frames.
        computed: whether the firmware computed `lut`, which otherwise was loaded.
    """

    def __init__(
        self, frames: Iterable[ArrayLike] | None = None, lut: Lut | None = None, port: int = 0
    ) -> None:
        self.lut = lut or design.default_curve().to_lut()
        if isinstance(frames, np.ndarray) and frames.ndim == 2:
            frames = [frames]
        self._frames, self._port = frames, whole_number(Parameter("port"), port, 0, 2**16 - 1)
        self.frame_size, self.frame_count = PATTERN_SIZE, 0

    def __enter__(self) -> Self:
        lut = self.lut
        curve = design.curve_of(lut) or design.default_curve(lut.bits, lut.out_bits)
        with ExitStack() as stack:
            outside = stack.enter_context(_listening(self._port))
            self.address = "{}:{}".format(*outside.getsockname())
            work = stack.enter_context(work_directory())
            played = [] if self._frames is None else [self._store(self._frames, work / "pixels")]
            program, code = _compiled(lut.bits, lut.out_bits, work)
            words = "".join(f"{word:08x}\n" for word in rom_words(code, curve))
            (work / "top_rom.init").write_text(words)
            self._start(stack, [program, *map(str, self.frame_size), *played], work, outside)
            Connection(self.address, computing_time(lut.out_bits)).close()
            self.computed = curve.to_lut() == lut
            if not self.computed:
                load_udp(lut, self.address)
            self._resources = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._resources.close()

    def wait(self) -> None:
        """Serve until an exception, as from Ctrl-C."""
        raise CameraError(f"the simulator ended with status {self._process.wait()}")

    def _store(self, frames: Iterable[ArrayLike], path: Path) -> Path:
        """Write the sensor's beats."""
        count = 0
        with path.open("wb") as file:
            for count, frame in enumerate(frames, 1):
                with at(f"frame {count - 1}"):
                    levels = as_levels(frame, self.lut.bits)
                    if levels.ndim > 2:
                        raise InputError("the sensor gives grey or Bayer frames", "pick one colour")
                    if levels.ndim < 2 or not levels.size:
                        raise InputError(f"its shape is {levels.shape}", "give rows of pixels")
                    if count > 1 and levels.shape != self.frame_size:
                        raise InputError("all frames must have one size")
                self.frame_size = design.checked_size(levels.shape)
                if count * levels.size > MAX_PIXELS:
                    raise InputError(f"the sensor plays up to {MAX_PIXELS:,} pixels", "use a part")
                padding = (0, 0), (0, -levels.shape[1] % PIXELS_A_WORD)
                file.write(np.pad(levels, padding).astype("<u2").tobytes())
        if not count:
            raise InputError("the sensor needs a frame")
        self.frame_count = count
        return path

    def _start(
        self, stack: ExitStack, command: list[Any], work: Path, outside: socket.socket
    ) -> None:
        wire, other_end = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        stack.enter_context(wire).setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**15)
        with other_end:
            # It ends when the wire closes, and so also if this process is killed.
            self._process = subprocess.Popen(
                command,
                cwd=work,
                stdin=other_end.fileno(),
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )

        def carry() -> None:
            bridge(outside, wire, design.DEFAULT_IP)
            outside.close()  # so that nobody waits for a camera that has gone

        thread = threading.Thread(target=carry, daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.enter_context(self._process)
        stack.callback(self._process.kill)


def _listening(port: int) -> socket.socket:
    outside = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        outside.bind(("127.0.0.1", port))
    except OSError as error:
        outside.close()
        raise IsonoiseError(
            f"cannot listen on port {port} ({error.strerror})", "choose another"
        ) from None
    return outside


def _compiled(bits: int, out_bits: int, work: Path) -> tuple[Path, bytes]:
    """The simulator and the firmware. They are the same for all images and tables of one depth."""
    design.require_litex()
    if missing := Verilator().missing():
        raise IsonoiseError(missing)
    program = cache_directory(work) / f"camera-{bits}-{out_bits}-{_fingerprint()}"
    firmware = program.with_suffix(".bin")
    with require("filelock", "camera").FileLock(program.with_suffix(".lock")):
        if not (program.exists() and firmware.exists()):
            from isonoise_boards.camera.bench import write_bench

            _log.warning("compiling the camera; that takes a minute, and is then cached")
            with work_directory() as build:
                code = write_bench(bits, out_bits, build)
                main = (files("isonoise_boards.camera") / "bench.cpp").read_text("utf-8")
                (built,) = Verilator().build_program([Path("top.v")], "top", build, main)
                program.unlink(missing_ok=True)  # so that it is the last to appear
                firmware.write_bytes(code)
                Path(shutil.copy(built, program.with_suffix(".part"))).replace(program)
    return program, firmware.read_bytes()


def _fingerprint() -> str:
    """It changes with any source or tool that the two are made from."""
    tools = [version(name) for name in ("amaranth", "verilator", *design.PACKAGES.values())]
    digest = hashlib.sha256(repr((tools, platform.machine(), platform.libc_ver())).encode())
    for package in ("isonoise", "isonoise_hdl", "isonoise_boards"):
        for path in sorted(Path(str(files(package))).rglob("*")):
            if path.suffix in (".py", ".c", ".h", ".ld", ".cpp"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
