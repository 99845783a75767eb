import random
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isonoise_boards.camera.protocol import FRAME, frame_packets, sealed
from isonoise_host.udp.assembly import WINDOW, Assembler

TOKEN, PAUSE = 99, "pause"


def content_of(number):
    return random.Random(number).randbytes([10, 1440, 3000, 7000][number % 4])


def packets_of(numbers, token=TOKEN):
    return [p for n in numbers for p in frame_packets(content_of(n + token), token, n % 2**32, 5)]


def assembled(packets, first=0, batch=1, largest=8000):
    frames = []
    assembler = Assembler(TOKEN, largest, frames.append)
    assembler.due = first
    for is_pause, group in groupby(packets, lambda packet: packet == PAUSE):
        group = list(group)
        for start in range(0, len(group), batch):
            assembler.add([] if is_pause else group[start : start + batch])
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

    frames, assembler = assembled([*mixed, PAUSE, *kept], first)
    whole = [n for n in numbers if lost.isdisjoint(sent[n])]
    assert frames == [(n % 2**32, 5, content_of(n + TOKEN)) for n in whole]
    assert assembler.foreign == len(damaged) + len(foreign)


def resealed(packet, word, change):
    """The packet with a changed field under a right CRC."""
    words = np.frombuffer(packet[:-4], "<u4").copy()
    words[word] ^= change
    return sealed(words.tobytes())


@pytest.mark.parametrize("seed", range(100))
def test_a_batch_does_what_its_packets_do_one_by_one(seed):
    """Long runs in order, with a single fault here and there, and frames of up to 32 packets."""
    rng, packets = random.Random(seed), []
    for number in range(8):
        content = rng.randbytes(rng.choice([30_000, 1440 * 20, 1440 * 32]))
        packets += frame_packets(content, TOKEN, number, rng.choice([5, None]))
    for _ in range(rng.randrange(6)):
        packet = packets[at := rng.randrange(len(packets))]
        false = resealed(packet, rng.randrange(6), 1 << rng.choice([0, 16]))
        damaged = packet[:40] + bytes([packet[40] ^ 1]) + packet[41:]
        packets[at : at + 1] = rng.choice([[], [packet] * 2, [false], [false, packet], [damaged]])
        packets[at:at] = packets[at + 3 : at + 4] * rng.randrange(2)  # early, and then repeated
    (frames, one), (batched, many) = (
        assembled([*packets, PAUSE], batch=batch, largest=1440 * 31)
        for batch in (1, rng.randrange(3, 50))
    )
    assert (batched, many.foreign, many._frames) == (frames, one.foreign, one._frames)


def test_a_run_cannot_make_a_frame_too_long():
    endless = list(frame_packets(bytes(50_000), TOKEN, 0, 5))[:-1]
    assert assembled(endless, batch=40)[1].foreign == len(endless) - 8000 // 1440


def test_a_lost_packet_holds_up_later_frames_for_a_while_only():
    late, *others = packets_of(range(200))
    assert assembled(others[:WINDOW])[0] == []
    frames, assembler = assembled([*others, late])
    assert [frame.number for frame in frames] == list(range(1, 200))
    assert not assembler._frames


def test_a_frame_has_ended_with_its_last_packet_or_any_later_one():
    first, *_, last = packets_of([4])
    for packets, ended in [([first], 4), ([last], 5), ([last, *packets_of([1])], 5), ([], 0)]:
        assert assembled(packets)[1].ended == ended


def test_frames_that_never_end_do_not_pile_up():
    packets = [next(frame_packets(bytes(2000), TOKEN, n, 5)) for n in range(3 * WINDOW)]
    frames, assembler = assembled([*packets, PAUSE])
    assert not frames and len(assembler._frames) <= WINDOW + 1


@pytest.mark.parametrize(
    ("position", "size", "flags", "data"),
    [(7, 4, 1, 4), (0, 4, 0, 4), (0, 8, 1, 4), (0, 4, 1, 12), (8640, 4, 1, 4), (0, 1444, 1, 1444)],
)
def test_a_packet_that_contradicts_itself_is_foreign(position, size, flags, data):
    packet = sealed(FRAME.pack(b"isF1", TOKEN, 0, 5, position, size, flags), bytes(data))
    frames, assembler = assembled([packet])
    assert (frames, assembler.foreign) == ([], 1)
