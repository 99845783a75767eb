"""Whether `isonoise record` keeps up with a full gigabit link, and in how much memory.

    scripts/benchmark record [--seconds 3]

A stand-in for the camera replays coded frames of 1080x1920 on loopback, in the camera's packets and
at the rate of a gigabit wire. Its table changes every 200 frames. It needs a core of its own, and
4 GB in the temporary folder. Every seventh frame of each recording is then read back.
"""

import argparse
import json
import os
import socket
import subprocess
import sys
import time
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from isonoise import IsonoiseError, catalog, equalize
from isonoise.ljpeg import LosslessJpeg
from isonoise_boards.camera import protocol
from isonoise_boards.camera.design import PATTERN_SIZE
from isonoise_boards.camera.protocol import Command, Mode, Request, Status
from isonoise_hdl.registers import table_crc, table_words
from isonoise_hdl.tools import work_directory
from isonoise_host.recordings import open_recording
from isonoise_host.udp.tables import table_file

LINK_BYTES_A_SECOND = 125_000_000
WIRE_OVERHEAD = 8 + 14 + 20 + 8 + 4 + 12  # preamble, Ethernet, IP, UDP, frame check and gap


class Frame(NamedTuple):
    crc: int
    file: bytes
    levels: NDArray[np.uint16]


class Replay:
    """Answers as the firmware does, and sends a few frames over and over."""

    def __init__(self) -> None:
        ramp = np.broadcast_to(np.linspace(100, 60_000, PATTERN_SIZE[1]), (4, *PATTERN_SIZE))
        levels, jpeg = catalog.PCO_EDGE.sample(ramp, 1), LosslessJpeg(8, PATTERN_SIZE)
        self.tables, self.frames = {}, []
        for sigma_h in (0.67, 0.66):
            lut = equalize(catalog.PCO_EDGE, sigma_h)
            self.tables[crc := table_crc(table_words(lut))] = table_file(lut)
            for codes in lut.encode(levels):
                self.frames.append(Frame(crc, jpeg.encode(codes, 0, crc), lut.decode(codes)))
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.status = Status(*PATTERN_SIZE, 16, 8, Mode.IDLE, 0, self.frame(0).crc, *[0] * 7)

    def frame(self, number: int) -> Frame:
        return self.frames[number % 4 + 4 * (number // 200 % 2)]

    def serve(self) -> float:
        """One stream. Returns the bits a second that it took on the wire."""
        while self.status.mode == Mode.IDLE:
            self._answer(0)
        start, sent = time.perf_counter(), 0
        for number in count():
            crc, file, _ = self.frame(number)
            for packet in protocol.frame_packets(file, self.status.token, number, crc):
                while time.perf_counter() < start + sent / LINK_BYTES_A_SECOND:
                    pass
                sent += self.socket.sendto(packet, self.recorder) + WIRE_OVERHEAD
            self._answer(socket.MSG_DONTWAIT)
            if self.status.mode == Mode.IDLE:
                break
        return 8 * sent / (time.perf_counter() - start)

    def _answer(self, flags: int) -> None:
        try:
            packet, self.recorder = self.socket.recvfrom(2048, flags)
        except BlockingIOError:
            return
        request = Request(*protocol.REQUEST.unpack_from(packet)[1:])
        if mode := {Command.START: "CODED", Command.STOP: "IDLE"}.get(Command(request.command)):
            self.status = self.status._replace(mode=Mode[mode], token=request.token)
        file = self.tables[request.crc] if request.command == Command.READ else b""
        part = file[request.position :][: protocol.CHUNK_BYTES]
        head = protocol.REPLY.pack(
            protocol.REPLY_MAGIC, request.sequence, 0, len(file), *self.status
        )
        self.socket.sendto(protocol.sealed(head, part), self.recorder)


def measure(camera: Replay, seconds: float, path: Path) -> str:
    frames = round(seconds * LINK_BYTES_A_SECOND * 0.94 / len(camera.frame(0).file))
    address = "{}:{}".format(*camera.socket.getsockname())
    # A fresh process in between, as a child's peak memory starts at its parent's.
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "use = resource.getrusage(resource.RUSAGE_CHILDREN); "
        "print(use.ru_maxrss, use.ru_utime + use.ru_stime)"
    )
    record = ["-m", "isonoise_host", "record", address, "--frames", str(frames), "-o", str(path)]
    command = [sys.executable, "-c", script, sys.executable, *record, "--json"]
    own, *others = cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, others)  # which the recorder inherits
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        os.sched_setaffinity(0, [own])
        rate = camera.serve()
        os.sched_setaffinity(0, cores)
        report, use = process.communicate()[0].splitlines()
    result, (kilobytes, cpu) = json.loads(report), map(float, use.split())
    with open_recording(path) as recording:
        numbers = recording.metadata["frame_numbers"]
        for index in range(0, frames, 7):
            if not np.array_equal(recording[index], camera.frame(numbers[index]).levels):
                raise IsonoiseError(f"frame {index} is wrong")
    path.unlink()
    return (
        f"| {frames:,} frames, {result['bytes'] / 1e9:.2f} GB | {rate / 1e6:,.0f} Mbit/s "
        f"| {result['left_out']} | {kilobytes * 1024 / 1e6:.0f} MB | {cpu:.1f} s in {seconds:g} s |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark record", description=__doc__)
    parser.add_argument("--seconds", type=float, default=3, help="of the usual recording")
    seconds = parser.parse_args().seconds
    if len(os.sched_getaffinity(0)) < 2:
        raise IsonoiseError("this needs two cores")
    camera = Replay()
    print("| Recording | On the wire | Frames left out | Peak memory | CPU |")
    print("|---|--:|--:|--:|--:|")
    with work_directory() as work:
        for length in (seconds, 10 * seconds):
            print(measure(camera, length, work / "run.tif"), flush=True)


if __name__ == "__main__":
    try:
        main()
    except IsonoiseError as error:
        raise SystemExit(f"error: {error}") from None
