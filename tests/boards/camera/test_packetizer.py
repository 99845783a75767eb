import random
import struct
import zlib

import pytest
from amaranth.sim import Simulator

from isonoise_boards.camera.gateware.packetizer import Packetizer
from isonoise_boards.camera.protocol import frame_packets

TOKEN, TABLE = 0xC0FFEE01, 0x12345678


def words_of(content, is_whole=True):
    for at in range(0, len(content), 4):
        part, is_last = content[at : at + 4], is_whole and at + 4 >= len(content)
        word = {"data": int.from_bytes(part, "little"), "unused": 4 - len(part)}
        yield word | {"first": at == 0, "last": is_last, "table_crc": TABLE}


def run(words, is_ready, slots=4, enable=lambda clock: True, pauses=2):
    """The packets that come out for a word every `pauses` clocks, and the two counts."""
    dut, packets, counts = Packetizer(slots), [], []

    async def bench(ctx):
        ctx.set(dut.token, TOKEN)
        packet, clock = b"", 0
        while clock < pauses * len(words) or not ctx.get(dut.idle):
            index, phase = divmod(clock, pauses)
            ctx.set(dut.enable, enable(clock))
            ctx.set(dut.i.valid, phase == 0 and index < len(words))
            ctx.set(dut.i.payload, words[min(index, len(words) - 1)])
            ctx.set(dut.o.ready, ready := is_ready(clock))
            _, _, valid, word = await ctx.tick().sample(dut.o.valid, dut.o.payload)
            assert valid or not packet, "a gap within a packet"
            if valid and ready:
                packet += word.data.to_bytes(4, "little")
                assert word.last == (len(packet) == word.length)
                if word.last:
                    packets.append(packet)
                    packet = b""
            clock += 1
        counts.extend([ctx.get(dut.frames), ctx.get(dut.dropped)])

    simulator = Simulator(dut)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return packets, *counts


def twin(contents):
    return [
        p for number, each in contents.items() for p in frame_packets(each, TOKEN, number, TABLE)
    ]


def test_the_twin_gives_the_documented_bytes():
    (packet,) = frame_packets(b"hello", 7, 3, None)
    body = b"isF1" + struct.pack("<4I2H", 7, 3, 0, 0, 5, 3) + b"hello\0\0\0"
    assert packet == body + struct.pack("<I", zlib.crc32(body))


def test_frames_of_any_length_equal_the_twin_under_pauses():
    rng = random.Random(1)
    contents = [rng.randbytes(size) for size in (1, 1440, 4, 1441, 1439, 2880, 3002)]
    words = [word for each in contents for word in words_of(each)]
    expected = twin(dict(enumerate(contents)))
    assert run(words, lambda _: rng.random() < 0.8) == (expected, 7, 0)


def test_a_frame_without_room_never_gets_its_last_packet():
    rng = random.Random(2)
    contents = [rng.randbytes(size) for size in (1500, 5000, 40, 3000)]
    words = [word for each in contents for word in words_of(each)]
    # The link stands still until the fourth frame begins, so the second finds two slots.
    packets, frames, dropped = run(words + words[:375], lambda clock: clock >= 2 * 1635)
    expected = twin({0: contents[0]}) + twin({1: contents[1]})[:2] + twin({4: contents[0]})
    assert (packets, frames, dropped) == (expected, 5, 3)


@pytest.mark.parametrize("size", [400, 1440, 2000])
def test_a_frame_that_is_cut_short_is_counted_and_the_next_is_right(size):
    words = [*words_of(bytes(size), is_whole=False), *words_of(b"whole")]
    packets, frames, dropped = run(words, lambda _: True)
    begun = twin({0: bytes(5000)})[: size // 1440]
    assert (packets, frames, dropped) == (begun + twin({1: b"whole"}), 2, 1)


def test_a_stop_finishes_the_packet_under_way_and_forgets_the_rest():
    words = [*words_of(bytes(4000)), *words_of(b"anew")]
    packets, frames, _ = run(
        words, lambda clock: clock > 1200, enable=lambda clock: not 1500 < clock < 1900
    )
    assert (packets, frames) == (twin({0: bytes(4000)})[:1] + twin({0: b"anew"}), 1)
