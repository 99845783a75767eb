"""Requests to a camera, over a link that may lose, repeat or delay any packet."""

import logging
import re
import secrets
import select
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple, Self

from isonoise import InputError, IsonoiseError
from isonoise_boards.camera import protocol
from isonoise_boards.camera.protocol import Command, Request, Status

from .datagrams import BATCH, batch_reader

__all__ = ["CameraError", "read_status"]

PATIENCE = 10.0  # seconds without an answer
_FIRST_RETRY, _LAST_RETRY = 0.25, 1.0
PAUSE = 1.0  # seconds without a frame's packet, after which none is still on its way
_GATHERING = 0.001  # a batch of a gigabit, which Linux's smallest usual buffer holds twice
_BUFFER_BYTES = 2**24  # the system may grant less
_RENEWALS = 20
_CHECK = "check the address, and that the camera runs"

_log = logging.getLogger(__name__)

Listener = Callable[[list[bytes]], object]


class CameraError(IsonoiseError):
    """The camera does not answer, or refuses."""


class Reply(NamedTuple):
    result: int
    file_size: int
    status: Status
    data: bytes


class Connection:
    """A socket to the camera at "HOST:PORT", with a thread that receives. Use it in a `with` block.

    Attributes:
        status: that of the latest request that was answered.
        token: goes with each request.
        last_reply, last_frame: the `time.monotonic` of the last reply, and of any other packet.
    """

    status: Status

    def __init__(self, address: str, patience: float = PATIENCE) -> None:
        self.address, self.token = address, 0
        self.last_reply = self.last_frame = time.monotonic()
        self._listener: Listener = len
        self._listening = threading.Lock()
        self._socket = _connected(address)
        self._answered = self._sequence = secrets.randbits(31)
        self._awaited: dict[int, Reply | None] = {}
        self._news = threading.Condition()
        self._is_open, self._is_refused, self._is_given_up = True, False, False
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._receive, daemon=True)
        self._thread.start()
        try:
            self.ask(Command.STATUS, patience=patience)
        except BaseException:
            self.close()
            raise

    def ask(
        self, command: Command, data: bytes = b"", *, patience: float = PATIENCE, **fields: int
    ) -> Reply:
        """Send a request until it is answered. `fields` are those of a `Request`.

        Frames that still come show that the camera is only busy, and for a while renew `patience`.
        """
        packet, sequence = self._packet(command, data, fields), self._sequence
        start, wait = time.monotonic(), _FIRST_RETRY
        end = start + _RENEWALS * patience
        self._awaited = {sequence: None}
        with self._news:
            while (now := time.monotonic()) < min(max(start, self.last_frame), end) + patience:
                if now > start + PATIENCE:
                    _log.warning("the camera is busy: a simulated one computes 40 codes a second")
                self._send(packet)
                self._news.wait_for(lambda: self._awaited[sequence] or self._is_in_vain, wait)
                if reply := self._awaited[sequence]:
                    return reply
                if self._is_in_vain:
                    raise CameraError(f"nothing listens at {self.address}", _CHECK)
                wait = min(2 * wait, _LAST_RETRY)
        raise CameraError(f"no camera answers at {self.address}", f"{_CHECK} and is not busy")

    def tell(self, command: Command) -> None:
        """Send a request once. If its reply comes, that renews `status`."""
        self._send(self._packet(command, b"", {}))

    def listen(self, listener: Listener = len) -> None:
        """Have the receiving thread give it all packets that are no replies, and no other listener.

        After a second without one it is given empty lists.
        """
        with self._listening:
            self._listener = listener

    def give_up(self) -> None:
        """Wait for no more answers. Any thread may call it."""
        with self._news:
            self._is_given_up = True
            self._news.notify()

    @property
    def buffer_bytes(self) -> int:
        return self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF)

    def close(self) -> None:
        self._is_open = False
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RD)  # which wakes the thread
        self._thread.join()
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    @property
    def _is_in_vain(self) -> bool:
        """A camera that has answered before may only be starting again."""
        return self._is_given_up or (self._is_refused and not hasattr(self, "status"))

    def _packet(self, command: Command, data: bytes, fields: dict[str, int]) -> bytes:
        self._sequence += 1
        request = Request(command, self._sequence, self.token, **fields)
        return protocol.sealed(protocol.REQUEST.pack(protocol.REQUEST_MAGIC, *request), data)

    def _send(self, packet: bytes) -> None:
        if self._failure:
            raise self._failure
        try:
            self._socket.send(packet)
        except OSError as error:  # as good as lost, like the answer to an earlier one
            self._is_refused |= isinstance(error, ConnectionRefusedError)

    def _receive(self) -> None:
        try:
            receive = batch_reader(self._socket)
            while self._is_open:
                try:
                    packets = receive()
                except BlockingIOError:
                    if time.monotonic() - self.last_frame > PAUSE:
                        with self._listening:
                            self._listener([])
                    select.select([self._socket], [], [], PAUSE / 4)
                except OSError as error:
                    with self._news:
                        self._is_refused |= isinstance(error, ConnectionRefusedError)
                        self._news.notify()
                else:
                    self._pass_on(packets)
                    if len(packets) < BATCH:
                        time.sleep(_GATHERING)
        except Exception as error:  # such as a lack of memory
            self._failure = error

    def _pass_on(self, packets: list[bytes]) -> None:
        others = []
        for packet in packets:
            if packet[:4] == protocol.REPLY_MAGIC:
                self._take_reply(packet)
            elif packet:
                others.append(packet)
        if others:
            self.last_frame = time.monotonic()
            with self._listening:
                self._listener(others)

    def _take_reply(self, packet: bytes) -> None:
        if len(packet) < protocol.REPLY.size + 4 or not protocol.is_sound(packet):
            return
        _, sequence, result, file_size, *status = protocol.REPLY.unpack_from(packet)
        reply = Reply(result, file_size, Status(*status), packet[protocol.REPLY.size : -4])
        with self._news:
            if self._answered < sequence <= self._sequence:
                self._answered, self.status = sequence, reply.status
                self.last_reply = time.monotonic()
            if sequence in self._awaited and not self._awaited[sequence]:
                self._awaited[sequence] = reply
                self._news.notify()


def read_status(address: str) -> Status:
    """The state of the camera at "HOST:PORT", with the clip counts of its last frame."""
    with Connection(address) as camera:
        return camera.status


def _connected(address: str) -> socket.socket:
    """Once connected, a socket takes packets from that address alone."""
    found = re.fullmatch(r"(?:udp://)?([^\s:/]+):(\d{1,5})/?", str(address).strip(), re.I)
    if not found or not 0 < int(found[2]) < 2**16:
        raise InputError(
            f"{address!r:.80} is no camera's address",
            f"give HOST:PORT, such as 127.0.0.1:{protocol.PORT}",
        )
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        link.connect((found[1], int(found[2])))
    except (OSError, UnicodeError, TypeError) as error:
        link.close()
        cause = getattr(error, "strerror", None) or "it is no host's name"
        raise CameraError(f"cannot reach {address} ({cause})", "check the address") from None
    with suppress(OSError):
        link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
    link.setblocking(False)
    return link
