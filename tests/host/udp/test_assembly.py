import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from isonoise_boards.camera.protocol import FRAME, frame_packets, sealed
from isonoise_host.udp.assembly import WINDOW, Assembler

TOKEN = 99


def content_of(number):
    return random.Random(number).randbytes([10, 1440, 3000, 7000][number % 4])


def packets_of(numbers, token=TOKEN):
    return [p for n in numbers for p in frame_packets(content_of(n + token), token, n % 2**32, 5)]


def assembled(packets, first=0):
    frames = []
    assembler = Assembler(TOKEN, 8000, frames.append)
    assembler._next = first
    for packet in packets:
        assembler.add(packet)
    return frames, assembler


@given(st.randoms(use_true_random=False), st.sampled_from([0, 2**32 - 5]))
def test_exactly_the_frames_with_all_packets_come_out_in_order(rng, first):
    rng = random.Random(rng.random())
    numbers = range(first, first + 30)
    sent = {n: packets_of([n]) for n in numbers}
    lost = set(rng.sample(packets_of(numbers), rng.randrange(10)))
    kept = [packet for packet in packets_of(numbers) if packet not in lost]
    damaged = [packet[:30] + bytes([packet[30] ^ 1]) + packet[31:] for packet in lost]
    foreign = [*packets_of(numbers, TOKEN + 1), *(rng.randbytes(n) for n in (1, 31, 32, 1468))]
    mixed = kept + rng.sample(kept, 20) + damaged + foreign
    rng.shuffle(mixed)

    frames, assembler = assembled([*mixed, b"", *kept], first)
    whole = [n for n in numbers if lost.isdisjoint(sent[n])]
    assert frames == [(n % 2**32, 5, content_of(n + TOKEN)) for n in whole]
    assert assembler.foreign == len(damaged) + len(foreign)


def test_a_lost_packet_holds_up_later_frames_for_a_while_only():
    late, *others = packets_of(range(200))
    assert assembled(others[:WINDOW])[0] == []
    frames, assembler = assembled([*others, late])
    assert [frame.number for frame in frames] == list(range(1, 200))
    assert not assembler._frames


def test_frames_that_never_end_do_not_pile_up():
    packets = [next(frame_packets(bytes(2000), TOKEN, n, 5)) for n in range(3 * WINDOW)]
    frames, assembler = assembled([*packets, b""])
    assert not frames and len(assembler._frames) <= WINDOW + 1


@pytest.mark.parametrize(
    ("position", "size", "flags", "data"),
    [(7, 4, 1, 4), (0, 4, 0, 4), (0, 8, 1, 4), (0, 4, 1, 12), (8640, 4, 1, 4), (0, 1444, 1, 1444)],
)
def test_a_packet_that_contradicts_itself_is_foreign(position, size, flags, data):
    packet = sealed(FRAME.pack(b"isF1", TOKEN, 0, 5, position, size, flags), bytes(data))
    frames, assembler = assembled([packet])
    assert (frames, assembler.foreign) == ([], 1)
