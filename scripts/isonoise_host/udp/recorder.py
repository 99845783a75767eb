"""From a camera into a file."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from isonoise import InputError, Lut
from isonoise.checks import whole_number
from isonoise.errors import NO_DISK, Parameter, counted
from isonoise.ljpeg import LosslessJpeg, describe
from isonoise.ljpeg.segments import trailer
from isonoise_boards.camera.protocol import PIXELS_A_WORD, Status, file_limit

from ..files.atomic import StrPath
from ..files.kinds import TIFF_SUFFIXES, Kind
from ..files.outputs import Outputs
from ..recordings.live import LiveRecording
from .assembly import Frame
from .connection import CameraError, Connection
from .stream import Stream
from .tables import fetch_table

__all__ = ["Recorded", "record_udp"]

_LONGEST_HEADER = 128  # bytes of a coded frame, up to its scan
_AMPLE_BUFFER = 2**22


@dataclass
class Recorded:
    """What `record_udp` has done so far.

    Attributes:
        target: the file, which exists once it has a frame.
        status: the camera's, with the size of its frames, its own losses and its clip counts.
        frames, bytes: what the file holds.
        left_out: the camera's frames that it lacks, up to where the recording ends.
        foreign_packets: those that were damaged, or of another stream.
        tables: the index of each frame that is the first with a table, and that table.
        warnings: what went wrong, and what may help.
    """

    target: Path
    status: Status
    frames: int = 0
    bytes: int = 0
    left_out: int = 0
    foreign_packets: int = 0
    tables: list[tuple[int, Lut]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


Progress = Callable[[Recorded], object]


def record_udp(
    address: str,
    target: StrPath,
    frames: int | None = None,
    *,
    raw: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Recorded:
    """Write the next `frames` whole frames of the camera at "HOST:PORT" to a TIFF.

    The file is whole after each frame, whatever ends the recording. Coded frames go into it as they
    come, with their tables. With `raw` it holds the sensor's own pixels.

    Args:
        frames: None for no end but an exception, as from Ctrl-C or from `progress`.
        overwrite: also replace a file that is no image. An earlier file is kept as NAME.old.
        progress: is called after each frame, and a few times a second while none comes, in
            another thread.
    """
    path, kept = Path(target), list[str]()
    if frames is not None:
        frames = whole_number(Parameter("frames"), frames, 1, 2**31)
    if path.suffix.lower() not in TIFF_SUFFIXES:
        raise InputError(f"cannot record to {path}", "name it .tif, and decode that to any format")
    outputs = Outputs(force=overwrite, announce=kept.append)
    outputs.claim(path, Kind.IMAGE)
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a pipe or a device", "record to a file")

    with Connection(address) as camera:
        recorder = _Recorder(camera, Recorded(path, camera.status, warnings=kept), raw)
        try:
            recorder.run(outputs, frames, progress or (lambda _: None))
        except CameraError as error:
            raise CameraError(error.cause + _so_far(recorder.done), error.fix) from None
        except OSError as error:
            if error.errno not in NO_DISK:
                raise
            cause = os.strerror(error.errno) + _so_far(recorder.done)
            raise OSError(error.errno, cause, str(path)) from None
    return recorder.done


class _Recorder:
    def __init__(self, camera: Connection, done: Recorded, raw: bool) -> None:
        self.done, self._camera, self._raw = done, camera, raw
        self._size = rows, columns = camera.status.rows, camera.status.columns
        self._largest = 2 * rows * (columns + -columns % PIXELS_A_WORD)
        if not raw:
            jpeg = LosslessJpeg(camera.status.out_bits, self._size)
            self._largest = jpeg.max_file_size + _LONGEST_HEADER
        self._table_named = lru_cache(maxsize=1)(self._fetch)
        self._nameless = 0  # frames whose table was not to be had
        self._is_ending = False

    def run(self, outputs: Outputs, frames: int | None, progress: Progress) -> None:
        """Work in another thread, so that Ctrl-C can wait for the frames that have come.

        A second one waits for no more tables.
        """
        interruption = None
        with ThreadPoolExecutor(1) as pool:
            job = pool.submit(self._record, outputs, frames, progress)
            while not job.done():
                try:
                    wait([job])
                except KeyboardInterrupt as signal:
                    if interruption:
                        self._camera.give_up()
                    interruption, self._is_ending = signal, True
        if interruption and isinstance(job.exception(), CameraError | None):
            raise interruption
        job.result()

    def _record(self, outputs: Outputs, frames: int | None, progress: Progress) -> None:
        camera, done = self._camera, self.done
        # Each frame has a directory, and may bring a table.
        extra = 2**10 if self._raw else 2 * file_limit(camera.status.out_bits)
        if not self._raw:
            # Now, as fitting an inverse to the firmware's own table would hold up the packets.
            self._table_named(camera.status.table_crc)
        bound = frames and frames * (self._largest + extra)
        with (
            LiveRecording(outputs, done.target, camera.address, self._size, bound) as file,
            Stream(camera, self._raw, self._largest) as stream,
        ):
            done.tables = file.tables
            try:
                self._write(stream, file, frames, progress)
            except CameraError:  # the frames that have come are still good
                self._is_ending = True
                camera.give_up()
                stream.stop()
                self._write(stream, file, frames, progress)
                if done.frames != frames:
                    raise
            finally:
                stream.stop()
                done.status, done.foreign_packets = camera.status, stream.foreign
                done.warnings += self._warnings(stream)

    def _write(
        self, stream: Stream, file: LiveRecording, frames: int | None, progress: Progress
    ) -> None:
        done = self.done
        for frame in stream:
            if frame and self._add(frame, file):
                stream.note_success()
            done.left_out = stream.passed - file.frames
            done.frames, done.bytes, done.status = file.frames, file.bytes, self._camera.status
            progress(done)
            if done.frames == frames:
                return
            if self._is_ending:
                stream.stop()

    def _add(self, frame: Frame, file: LiveRecording) -> bool:
        rows, columns = self._size
        if self._raw:
            if len(frame.content) != self._largest:
                return False
            lines = np.frombuffer(frame.content, "<u2").reshape(rows, -1)
            file.add_raw(frame.number, lines[:, :columns])
            return True
        if not _is_whole(frame, self._size):
            return False
        if lut := self._table_named(frame.table_crc):
            file.add_coded(frame.number, frame.content, lut)
        self._nameless += lut is None
        return lut is not None

    def _fetch(self, crc: int) -> Lut | None:
        try:
            return fetch_table(self._camera, crc)
        except CameraError:
            if not self._is_ending:
                raise
            return None

    def _warnings(self, stream: Stream) -> Iterator[str]:
        status = self.done.status
        if stream.starts > 1:
            yield "the stream stopped and was started again, so there is a gap of unknown length"
        if dropped := status.dropped + status.cut:
            yield (
                f"the camera dropped {counted(dropped, 'frame')} that its link could not carry, "
                f"and slowed its sensor to 1/{status.period} of the full rate"
            )
        if stream.overflowed:
            yield f"the disk was too slow for {counted(stream.overflowed, 'frame')}"
        if self._nameless:
            frames = counted(self._nameless, "frame")
            yield f"the file lacks {frames} whose table the camera did not give"
        if (lost := self.done.left_out - dropped - stream.overflowed - self._nameless) > 0:
            is_small = self._camera.buffer_bytes < _AMPLE_BUFFER
            fix = f": a larger buffer may help (sysctl net.core.rmem_max={_AMPLE_BUFFER})"
            yield f"{counted(lost, 'frame')} lost packets on the way{fix if is_small else ''}"


def _is_whole(frame: Frame, size: tuple[int, int]) -> bool:
    """Its packets had their CRCs, so only the coder itself can have found fault with it."""
    content = frame.content
    try:
        info = describe(content[:_LONGEST_HEADER])
    except InputError:
        return False
    is_ended = content.endswith(trailer(True)) and not content.endswith(trailer(False))
    return is_ended and (info.frame_size, info.table_crc) == (size, frame.table_crc)


def _so_far(done: Recorded) -> str:
    return f" (the recording holds {counted(done.frames, 'frame')})" if done.frames else ""
