"""The camera's answers to requests that `load` and `record` would never send."""

import random
import socket
import struct
import zlib

import numpy as np
import pytest

from isonoise_boards.camera import protocol
from isonoise_boards.camera.protocol import Command, Mode, Result
from isonoise_hdl.registers import table_words
from isonoise_host.recordings import read_recording
from isonoise_host.udp import SimulatedCamera, bridge, load_udp, read_status, record_udp
from isonoise_host.udp.connection import Connection


def file_of(words, bits=16, out_bits=8):
    return struct.pack(f"<44xBB2x{len(words)}H", bits, out_bits, *words)


def commit(link, file, **changed):
    link.ask(Command.WRITE, file)
    fields = {"position": len(file), "crc": zlib.crc32(file), "previous": link.status.loads}
    return link.ask(Command.COMMIT, **fields | changed).result


def assert_unharmed(camera, scene, folder):
    record_udp(camera.address, folder / "after.tif", 2)
    lut = camera.lut
    assert np.array_equal(read_recording(folder / "after.tif"), lut.decode(lut.encode(scene[:2])))


def test_a_request_in_the_documented_bytes_is_answered(camera):
    request = b"isQ1" + struct.pack("<6I", 0, 77, 0, 0, 0, 0)
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.settimeout(60)
        host, port = camera.address.split(":")
        link.sendto(request + struct.pack("<I", zlib.crc32(request)), (host, int(port)))
        reply = link.recv(2048)
    assert struct.unpack_from("<4sIiI4I", reply) == (b"isA1", 77, 0, 0, 48, 101, 16, 8)
    assert reply[-4:] == struct.pack("<I", zlib.crc32(reply[:-4]))


def test_a_bad_table_leaves_the_old_one(camera, scene, other_luts, tmp_path):
    good = table_words(other_luts[0])
    falling = [*good[:100], good[98], *good[101:]]
    zero_noise = protocol.CURVE.pack(1 << 32, 0, 0, 0, 0, 0, 16, 8)
    with Connection(camera.address) as link:
        assert commit(link, file_of(falling)) == -8  # ISONOISE_E_ORDER
        assert commit(link, file_of(good, bits=12)) == -4  # ISONOISE_E_SHAPE
        assert commit(link, file_of(good[:200])) == -4
        assert commit(link, zero_noise) == -1  # ISONOISE_E_ARGUMENT
        assert commit(link, file_of(good), crc=1) == Result.DAMAGED
        assert commit(link, file_of(good), previous=0) == Result.STALE
        assert commit(link, file_of(good), position=2**32 - 4) == Result.MALFORMED
        for position in (2, 4092, 4100, 2**32 - 4):
            assert link.ask(Command.WRITE, bytes(8), position=position).result == Result.MALFORMED
        crc = link.status.table_crc
        assert link.ask(Command.READ, crc=crc, position=2**31).result == Result.MALFORMED
        assert link.ask(Command.READ, crc=crc + 1).result == Result.NO_SUCH_TABLE
        assert link.ask(99).result == Result.MALFORMED
    assert_unharmed(camera, scene, tmp_path)


@pytest.mark.slow
def test_a_late_load_does_not_undo_a_newer_one(camera, pco_lut, other_luts):
    first, second = (file_of(table_words(lut)) for lut in other_luts)
    with Connection(camera.address) as link:
        commit(link, first)
        when = link.status.loads
        assert commit(link, second) == commit(link, first) == Result.OK
        table = link.status.table_crc
        assert commit(link, second, previous=when) == Result.STALE
        assert link.status.table_crc == table
    load_udp(pco_lut, camera.address)


def test_a_late_start_or_stop_does_nothing(camera):
    with Connection(camera.address) as link:
        before = link.status.token
        for token, previous in ((1001, before), (1002, 1001)):
            link.token = token
            assert link.ask(Command.START, previous=previous).result == Result.OK
        link.token = 1001
        assert link.ask(Command.START_RAW, previous=before).result == Result.STALE
        assert link.ask(Command.STOP).status[4:6] == (Mode.CODED, 1002)
        link.token = 1002
        assert link.ask(Command.STOP).status.mode == Mode.IDLE
        assert link.ask(Command.START, previous=1001).status.mode == Mode.IDLE


def hostile_datagram(rng):
    size = rng.choice([0, 1, 3, 4, 27, 28, 31, 32, 33, 1056, 1060, 1472, 1473, 4000])
    if rng.random() < 0.4:
        return (rng.choice([b"", b"isQ1", b"isA1"]) + rng.randbytes(size))[:size]
    fields = [rng.choice([0, 4, 48, 4096, 2**32 - 1, rng.getrandbits(32)]) for _ in range(5)]
    head = protocol.REQUEST.pack(b"isQ1", rng.choice([0, 3, 4, 5, 6, 7]), *fields)
    return protocol.sealed(head, rng.randbytes(rng.choice([0, 0, 4, 48, size])))


def send_all(camera, datagrams):
    """In bursts, each until the camera answers again."""
    host, port = camera.address.split(":")
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        for start in range(0, len(datagrams), 25):
            for datagram in datagrams[start : start + 25]:
                link.sendto(datagram, (host, int(port)))
            Connection(camera.address, patience=120).close()


def test_no_datagram_hangs_it(camera, scene, tmp_path):
    rng, before = random.Random(1), read_status(camera.address)
    send_all(camera, [hostile_datagram(rng) for _ in range(150)])
    assert read_status(camera.address).loads == before.loads
    assert_unharmed(camera, scene, tmp_path)


def hostile_frame(rng):
    """An Ethernet frame that is cut, stretched, damaged, or false in its headers."""
    camera, host = socket.inet_aton("192.168.1.50"), socket.inet_aton("127.0.0.9")
    request = protocol.sealed(protocol.REQUEST.pack(b"isQ1", 0, 1, 0, 0, 0, 0))
    body = bytearray(next(bridge.ethernet_frames(request, host, 9, camera))[8:-4])
    if rng.random() < 0.3:
        body[12:] = (
            bridge.ARP + b"\0\1\x08\0\6\4\0" + bytes([rng.choice([1, 2])]) + bytes(16) + camera
        )
    for _ in range(rng.randrange(3)):  # the type, the IP header, and UDP's port and length
        body[rng.choice([12, 13, 14, 16, 17, 20, 23, 36, 38, 39])] = rng.choice([0, 1, 6, 17, 255])
    if body[12:14] == bridge.IPV4:
        body[24:26] = bytes(2)
        body[24:26] = (0xFFFF - int.from_bytes(body[14:34]) % 0xFFFF).to_bytes(2)
    size = rng.choice([rng.randrange(80), len(body), rng.randrange(1600)])
    body = (body + rng.randbytes(size))[:size]
    check = zlib.crc32(body).to_bytes(4, "little")
    return bridge.PREAMBLE[rng.choice([0, 0, 0, 1, 7]) :] + body + rng.choice([check, check, b""])


@pytest.mark.slow
def test_no_ethernet_frame_hangs_it(scene, pco_lut, monkeypatch, tmp_path):
    rng = random.Random(2)
    frames = [b"wire" + hostile_frame(rng) for _ in range(3000)]
    wrap = bridge.ethernet_frames
    monkeypatch.setattr(
        bridge, "ethernet_frames", lambda d, *rest: [d[4:]] if d[:4] == b"wire" else wrap(d, *rest)
    )
    with SimulatedCamera(scene, pco_lut) as camera:
        send_all(camera, frames)
        assert_unharmed(camera, scene, tmp_path)
