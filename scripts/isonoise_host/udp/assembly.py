"""Packets back into frames."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from isonoise_boards.camera.protocol import FRAME, FRAME_BYTES, FRAME_MAGIC, Flag, is_sound

__all__: list[str] = []

WINDOW = 256  # packets of later frames, after which a frame that lacks one is given up

_HEAD, _LAST = FRAME.size, int(Flag.LAST)
_FULL = _HEAD + FRAME_BYTES + 4


class Frame(NamedTuple):
    number: int
    table_crc: int
    content: bytes


@dataclass(slots=True)
class _Partial:
    table_crc: int
    flags: int  # of every part but the last
    parts: dict[int, bytes] = field(default_factory=dict)  # by position
    count: int = 0  # of all its parts, once the last has come


class Assembler:
    """Gives the whole frames of one stream to `deliver`, in order and each once.

    Args:
        token: the stream's. A packet with another, or with a wrong CRC, is `foreign`.
        largest: the most bytes that a frame can have.

    Attributes:
        due: the number of the next frame. Those before it were delivered or given up.
        ended: the frames that the packets so far show to have ended, whole or not.
    """

    def __init__(self, token: int, largest: int, deliver: Callable[[Frame], object]) -> None:
        self.foreign = self.due = self.ended = 0
        self._token, self._largest, self._deliver = token, largest, deliver
        self._frames: dict[int, _Partial] = {}
        self._ahead = 0  # packets of frames behind the one that is due

    def add(self, packets: list[bytes]) -> None:
        """Take packets. None at all says that the stream has paused, so that none is late."""
        if not packets:
            while any(frame.count for n, frame in self._frames.items() if n != self.due):
                self._give_up()
        for size, (first, *rest) in groupby(packets, len):
            self._add(first)
            if not (size == _FULL and rest and self._add_run(rest)):
                for packet in rest:
                    self._add(packet)

    def _add_run(self, packets: list[bytes]) -> bool:
        """The usual case, done sooner: the due frame goes on, in order and not to its end."""
        if not (frame := self._frames.get(self.due)):
            return False
        start = len(frame.parts) * FRAME_BYTES
        positions = range(start, start + len(packets) * FRAME_BYTES, FRAME_BYTES)
        shared = FRAME_MAGIC, self._token, self.due, frame.table_crc
        heads = (FRAME.pack(*shared, position, FRAME_BYTES, frame.flags) for position in positions)
        is_run = (
            positions.stop <= self._largest
            and all(map(bytes.startswith, packets, heads))
            and all(map(is_sound, packets))
        )
        if is_run:
            frame.parts.update(zip(positions, (p[_HEAD:-4] for p in packets), strict=True))
        return is_run

    def _add(self, packet: bytes) -> None:
        if len(packet) < _HEAD + 8 or not is_sound(packet):
            self.foreign += 1
            return
        magic, token, number, table_crc, position, size, flags = FRAME.unpack_from(packet)
        is_last = flags & _LAST
        if (
            (magic, token) != (FRAME_MAGIC, self._token)
            or not 0 <= len(packet) - _HEAD - 4 - size < 4
            or not (size == FRAME_BYTES or (is_last and size < FRAME_BYTES))
            or position % FRAME_BYTES
            or position + size > self._largest
        ):
            self.foreign += 1
            return
        if (frame := self._frames.get(number)) is None:
            if (number - self.due) % 2**32 >= 2**31:
                return  # late, or repeated
            frame = self._frames[number] = _Partial(table_crc, flags & ~_LAST)
        if position in frame.parts or table_crc != frame.table_crc:
            return
        frame.parts[position] = packet[_HEAD : _HEAD + size]
        self.ended = max(self.ended, number + bool(is_last))
        if is_last:
            frame.count = position // FRAME_BYTES + 1
        if number != self.due:
            self._ahead += 1
            while self._ahead > WINDOW:
                self._give_up()
        elif len(frame.parts) == frame.count:
            self._move_on()

    def _give_up(self) -> None:
        self._frames.pop(self.due, None)
        self.due = min(self._frames, key=lambda number: (number - self.due) % 2**32)
        self._move_on()

    def _move_on(self) -> None:
        """Deliver the frame that is due if it is whole, and likewise those behind it."""
        while (frame := self._frames.get(self.due)) and len(frame.parts) == frame.count:
            positions = range(0, frame.count * FRAME_BYTES, FRAME_BYTES)
            if frame.parts.keys() == set(positions):
                content = b"".join(map(frame.parts.__getitem__, positions))
                self._deliver(Frame(self.due, frame.table_crc, content))
            del self._frames[self.due]
            self.due = (self.due + 1) % 2**32
        later = (frame for number, frame in self._frames.items() if number != self.due)
        self._ahead = sum(len(frame.parts) for frame in later)
