"""A camera's frames, as they come."""

import logging
import queue
import secrets
import time
from collections.abc import Iterator
from contextlib import suppress

from isonoise_boards.camera.protocol import Command, Mode, Result, Status

from .assembly import Assembler, Frame
from .connection import PATIENCE, PAUSE, CameraError, Connection

__all__: list[str] = []

_KEEP_ALIVE = 0.5  # seconds
_QUEUE_BYTES = 2**26  # half a second of a gigabit, for a disk that hesitates
_HOPELESS_FRAMES = 20

_log = logging.getLogger(__name__)


class Stream:
    """Starts a camera's stream, keeps it going, and stops it at the end of a `with` block.

    Iterating gives each frame that came whole, and None now and then while none comes. After `stop`
    it gives the frames that had come, and ends with None.

    Args:
        largest: the most bytes that a frame can have.

    Attributes:
        starts: how often the stream was started. Its frames are numbered from 0 each time.
        passed: the frames of all starts that iterating has given, or is known never to give.
        overflowed: frames that were whole, but that the reader was too slow for.
    """

    def __init__(self, camera: Connection, raw: bool, largest: int) -> None:
        self.starts = self.passed = self.overflowed = self._foreign = 0
        self._earlier = self._total = 0  # frames before the last start, and before the stop
        self._camera, self._largest = camera, largest
        self._command = Command.START_RAW if raw else Command.START
        self._assembler = Assembler(0, largest, self._keep)
        self._queue: queue.SimpleQueue[Frame] = queue.SimpleQueue()
        self._kept = self._taken = 0  # bytes. Each thread changes only its own
        self._last_whole = time.monotonic(), 0
        self._is_running = True
        self._format = _format(camera.status)

    @property
    def foreign(self) -> int:
        """Packets that were damaged, or of another stream."""
        return self._foreign + self._assembler.foreign

    def __enter__(self) -> "Stream":
        self._start()
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def stop(self) -> None:
        if self._is_running:
            self._is_running = False
            self._camera.listen()
            self._assembler.add([])
            self._total = self._over(self._assembler.ended)
            with suppress(CameraError):  # it stops by itself once it hears no more
                self._camera.ask(Command.STOP, patience=1)

    def __iter__(self) -> Iterator[Frame | None]:
        due = time.monotonic() + _KEEP_ALIVE
        while self._is_running or not self._queue.empty():
            if self._is_running and time.monotonic() >= due:
                self._look_after()
                due = time.monotonic() + _KEEP_ALIVE
            try:
                frame = self._queue.get(timeout=_KEEP_ALIVE / 2)
            except queue.Empty:
                self.passed = self._over(self._assembler.due)
                yield None
            else:
                self._taken += len(frame.content)
                self.passed = self._earlier + frame.number + 1
                yield frame
        self.passed = self._total
        yield None

    def note_success(self) -> None:
        """Say that a frame was of use. A stream without any for long is given up."""
        self._last_whole = time.monotonic(), self._camera.status.frames

    def _start(self) -> None:
        camera = self._camera
        if _format(camera.status) != self._format:
            raise CameraError(
                f"{camera.address} started again with another frame size or depth", "record anew"
            )
        self._earlier = self._over(self._assembler.ended)
        camera.token = 1 + secrets.randbelow(2**32 - 1)
        self._foreign += self._assembler.foreign
        self._assembler = Assembler(camera.token, self._largest, self._keep)
        camera.listen(self._assembler.add)
        if camera.ask(self._command, previous=camera.status.token).result != Result.OK:
            raise _taken_over(camera)
        self.starts += 1
        self.note_success()

    def _over(self, known: int) -> int:
        """The frames so far, of which packets tell `known`. If none comes, the camera tells."""
        camera = self._camera
        if time.monotonic() - camera.last_frame > PAUSE and camera.status.token == camera.token:
            known = max(known, camera.status.frames - 1)  # the last may only have begun
        return self._earlier + known

    def _keep(self, frame: Frame) -> None:
        if self._kept - self._taken > _QUEUE_BYTES:
            self.overflowed += 1
        else:
            self._kept += len(frame.content)
            self._queue.put(frame)

    def _look_after(self) -> None:
        camera, now = self._camera, time.monotonic()
        camera.tell(Command.STATUS)
        if not self._queue.empty():
            return
        if now - max(camera.last_reply, self._last_whole[0]) > PATIENCE:
            camera.ask(Command.STATUS, patience=2)  # in case it was this process that stood still
        status, (since, frames) = camera.status, self._last_whole
        if status.token not in (0, camera.token):
            raise _taken_over(camera)
        if status.mode == Mode.IDLE:  # it lost power, or heard nothing from here for too long
            self._start()
        elif now - max(since, camera.last_frame) > PATIENCE and status.frames - frames < 2:
            _log.warning("the camera answers, but its sensor gives no frame; still waiting")
        elif now - since > PATIENCE and status.frames - frames > _HOPELESS_FRAMES:
            raise CameraError(
                f"none of the camera's last {status.frames - frames:,} frames came whole",
                "check the link for lost packets, and any firewall",
            )


def _format(status: Status) -> tuple[int, ...]:
    return status.rows, status.columns, status.bits, status.out_bits


def _taken_over(camera: Connection) -> CameraError:
    return CameraError(f"another recorder has taken over {camera.address}", "run one at a time")
