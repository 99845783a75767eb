"""The network between a simulated camera's Ethernet and a UDP socket.

It does for each datagram what a host's kernel would: IPv4 with fragments, padding, the frame check,
and the answer to ARP. Every sender keeps its own address and port.
"""

import select
import socket
import struct
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from ipaddress import IPv4Address

from isonoise_boards.camera.protocol import PORT

__all__: list[str] = []

PREAMBLE = b"\x55" * 7 + b"\xd5"
HOST_MAC = bytes.fromhex("020000000001")
IPV4, ARP, UDP = b"\x08\x00", b"\x08\x06", 17

_ETHERNET_BYTES, _IP_BYTES, _MOST_IN_A_FRAGMENT = 14, 20, 1480


def bridge(outside: socket.socket, wire: socket.socket, camera_ip: str) -> None:
    """Carry packets until `wire` closes. Each of its messages is one Ethernet frame."""
    camera, waiting = socket.inet_aton(camera_ip), deque[bytes]()
    while True:
        # While the camera is behind, datagrams wait in the socket, which drops them when full.
        readers, writers = ([wire], [wire]) if waiting else ([wire, outside], [])
        readable, writable, _ = select.select(readers, writers, [])
        try:
            if writable:
                wire.send(waiting.popleft())
            if wire in readable and not (frame := wire.recv(2048)):
                return
        except OSError:
            return
        if wire in readable and (body := _checked(frame)):
            if body[12:14] == ARP:
                waiting.appendleft(_arp_reply(body))
            elif body[12:14] == IPV4:
                _forward(body[_ETHERNET_BYTES:], outside)
        if outside in readable:
            with suppress(OSError):
                payload, (host, port) = outside.recvfrom(2**16)
                waiting += ethernet_frames(payload, socket.inet_aton(host), port, camera)


def on_the_wire(target: bytes, kind: bytes, payload: bytes) -> bytes:
    body = (target + HOST_MAC + kind + payload).ljust(60, b"\0")
    return PREAMBLE + body + zlib.crc32(body).to_bytes(4, "little")


def ethernet_frames(payload: bytes, sender: bytes, port: int, camera: bytes) -> Iterator[bytes]:
    datagram = struct.pack(">4H", port, PORT, 8 + len(payload), 0) + payload
    for start in range(0, len(datagram), _MOST_IN_A_FRAGMENT):
        part = datagram[start : start + _MOST_IN_A_FRAGMENT]
        place = start // 8 | 0x2000 * (start + len(part) < len(datagram))
        head = struct.pack(">BxHxxHBB", 0x45, _IP_BYTES + len(part), place, 64, UDP)
        checksum = 0xFFFF - int.from_bytes(head + sender + camera) % 0xFFFF
        head += checksum.to_bytes(2) + sender + camera
        yield on_the_wire(b"\x02\0" + camera, IPV4, head + part)


def _checked(frame: bytes) -> bytes:
    """A frame's content, or nothing if a network card would drop it."""
    body = frame[len(PREAMBLE) : -4]
    is_sound = frame[-4:] == zlib.crc32(body).to_bytes(4, "little") and len(body) >= 60
    return body if is_sound and frame.startswith(PREAMBLE) else b""


def _arp_reply(body: bytes) -> bytes:
    request = body[_ETHERNET_BYTES:]
    asker, wanted = request[8:18], request[24:28]
    return on_the_wire(asker[:6], ARP, request[:6] + b"\0\2" + HOST_MAC + wanted + asker)


def _forward(packet: bytes, outside: socket.socket) -> None:
    head, target = packet[:_IP_BYTES], IPv4Address(packet[16:20])
    _, port, length, _ = struct.unpack_from(">4H", packet, _IP_BYTES)
    is_sound = (
        int.from_bytes(head) % 0xFFFF == 0 and int.from_bytes(head[2:4]) == _IP_BYTES + length
    )
    if is_sound and head[9] == UDP and target.is_loopback:
        with suppress(OSError):
            outside.sendto(packet[_IP_BYTES + 8 : _IP_BYTES + length], (str(target), port))
