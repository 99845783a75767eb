"""`load_serial` against the simulated board top."""

import os

import numpy as np
import pytest

from isonoise import Lut, SqrtCurve, catalog, equalize
from isonoise_boards.link.packets import Packet, Request
from isonoise_hdl import CoreConfig, registers
from isonoise_host import save_lut
from isonoise_host.serial_link import LinkError, encode_serial, load_serial

# Where the board says that a packet was damaged, no time-out is waited for, so it can be long.
PATIENT = {"timeout": 60}
HASTY = {"timeout": 0.4}

COMMIT = bytes([registers.COMMAND.offset, 0, registers.COMMAND["COMMIT"].mask, 0, 0, 0])


def crc_of(lut, core="lut"):
    return registers.table_crc(registers.table_words(lut, core))


def opened(wire):
    return Packet.from_wire(wire.strip(b"\xc0"))


def is_table_write(wire):
    return opened(wire).kind == Request.WRITE and opened(wire).payload[1] >= 0x80


def is_commit(wire):
    return opened(wire).kind == Request.WRITE and opened(wire).payload == COMMIT


def assert_active(board, lut):
    """Over a sound cable, the levels on both sides of every threshold get this table's codes."""
    board.plug_in()
    levels = np.stack([lut.thresholds, np.maximum(lut.thresholds, 1) - 1])
    assert np.array_equal(encode_serial(levels, lut, board.port, **PATIENT), lut.encode(levels))


def flip_a_bit(data, rng):
    at = rng.integers(1, len(data) - 1)
    return data[:at] + bytes([data[at] ^ 1 << rng.integers(8)]) + data[at + 1 :]


def drop_a_byte(data, rng):
    at = rng.integers(1, len(data) - 1)
    return data[:at] + data[at + 1 :]


def split_in_two(data, rng):
    at = rng.integers(2, len(data) - 2)
    return data[:at] + b"\xc0" + data[at:]


def test_an_upload_replaces_the_table(board, pco_lut, new_lut):
    assert_active(board, pco_lut)
    upload = load_serial(new_lut, board.port, **PATIENT)
    assert (upload.previous_crc, upload.crc) == (crc_of(pco_lut), crc_of(new_lut))
    assert (upload.core, upload.retries) == ("lut", 0)
    assert_active(board, new_lut)
    assert load_serial(pco_lut, board.port, **PATIENT).previous_crc == crc_of(new_lut)
    assert_active(board, pco_lut)


@pytest.mark.slow
def test_a_direct_lookup_of_32_lanes_names_the_table_that_does_not_fit(power_up):
    old, new, steep = (
        Lut.from_thresholds(levels, out_bits=4) for levels in ([9], [5, 900], [0, *[999] * 4])
    )
    board = power_up(CoreConfig(old, lanes=32, control="axil", lookup="direct"))
    with pytest.raises(LinkError, match=r"rises by 4 from level 512 .*old table stays"):
        load_serial(steep, board.port, **PATIENT)
    assert_active(board, old)
    load_serial(new, board.port, **PATIENT)
    assert_active(board, new)


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
@pytest.mark.parametrize("damage", [flip_a_bit, drop_a_byte, split_in_two])
def test_an_upload_gets_through_when_each_packet_is_damaged_once(board, new_lut, damage, direction):
    rng = np.random.default_rng(1)
    board.plug_in(**{direction: lambda n, data: data if n % 2 else damage(data, rng)})
    upload = load_serial(new_lut, board.port, **PATIENT)
    assert upload.retries == len(board.requests) // 2 > 10
    assert_active(board, new_lut)


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
def test_a_packet_that_is_lost_or_cut_short_is_sent_again(board, new_lut, direction):
    kept = {4: 0, 6: 5}
    board.plug_in(**{direction: lambda n, data: data[: kept.get(n)]})
    assert load_serial(new_lut, board.port, timeout=1).retries >= 2
    assert_active(board, new_lut)


def test_a_late_reply_is_not_taken_for_the_next(board, new_lut):
    replies = [b""]

    def after_the_last_one_again(number, data):
        replies.append(data)
        return replies[-2] + data

    board.plug_in(to_host=after_the_last_one_again)
    assert load_serial(new_lut, board.port, **PATIENT).retries == 0
    assert_active(board, new_lut)


@pytest.mark.parametrize("damage", [flip_a_bit, drop_a_byte])
def test_a_cable_that_damages_every_long_packet_leaves_the_old_table(
    board, pco_lut, new_lut, damage
):
    rng = np.random.default_rng(2)
    board.plug_in(lambda n, data: damage(data, rng) if n > 4 and len(data) > 100 else data)
    with pytest.raises(LinkError, match=r"damaged a packet 5 times.*the old table stays active"):
        load_serial(new_lut, board.port, **PATIENT)
    assert sum(map(is_table_write, board.requests)) == 1 + 5
    assert_active(board, pco_lut)


def test_a_line_that_goes_dead_in_mid_packet_leaves_the_old_table(board, pco_lut, new_lut):
    def go_dead(number, data):
        writes = {wire for wire in board.requests if is_table_write(wire)}
        if len(writes) < 2:
            return data
        return data[:200] if board.requests.count(data) == 1 else b""

    board.plug_in(go_dead)
    with pytest.raises(LinkError, match=r"no answer.*the old table stays active"):
        load_serial(new_lut, board.port, **HASTY)
    assert is_table_write(board.requests[-1])
    assert_active(board, pco_lut)
    load_serial(new_lut, board.port, **PATIENT)
    assert_active(board, new_lut)


@pytest.mark.parametrize("direction", ["to_board", "to_host"])
def test_unplugged_at_any_packet_the_user_is_told_the_truth(board, pco_lut, new_lut, direction):
    load_serial(new_lut, board.port, **PATIENT)
    packets, active = len(board.requests), []
    for cut in range(packets):

        def unplug(number, data, cut=cut):
            if number == cut:
                raise board.Unplugged
            return data

        board.plug_in()
        load_serial(pco_lut, board.port, **PATIENT)
        board.plug_in(**{direction: unplug})
        with pytest.raises(LinkError, match="lost the connection") as told:
            load_serial(new_lut, board.port, **PATIENT)
        frames = sum(opened(wire).kind == Request.PIXELS for wire in board.requests[:-1])
        frames += direction == "to_host" and opened(board.requests[-1]).kind == Request.PIXELS
        assert ("either the old or the new" if frames else "the old") in str(told.value)
        assert_active(board, new_lut if frames else pco_lut)
        active.append(frames)
    assert set(active) == {0, 1}


def test_a_wrong_word_that_passes_the_packets_crc_is_caught(board, pco_lut, new_lut):
    """By the read-back; and if it comes after that, by the core."""
    overwrite = Packet(Request.WRITE, 200, bytes([0x40, 0x80, 0xFF, 0xFF, 0, 0])).to_wire()
    for when, cause in ((is_table_write, "reads back wrong"), (is_commit, "refused.*CRC_ERROR")):

        def overwrite_first(number, data, when=when):
            if when(data):
                board.exchange(overwrite)
            return data

        board.plug_in(overwrite_first)
        with pytest.raises(LinkError, match=f"{cause}.*the old table stays active"):
            load_serial(new_lut, board.port, **PATIENT)
        assert_active(board, pco_lut)


def test_a_table_of_other_depths_is_refused(board, pco_lut):
    with pytest.raises(LinkError, match="maps 16 to 8 bits, and this table 16 to 10"):
        load_serial(equalize(catalog.PCO_EDGE, out_bits=10), board.port, **PATIENT)
    assert_active(board, pco_lut)


def test_the_square_root_core_takes_an_offset_and_b(power_up, pco_lut):
    old, new = (SqrtCurve(offset, b, 1, bits=12).to_lut() for offset, b in ((85, 8), (20, 24)))
    board = power_up(CoreConfig(old, "sqrt", lanes=3, control="axil"))
    assert load_serial(new, board.port, **PATIENT).crc == crc_of(new, "sqrt")
    with pytest.raises(LinkError, match="with SqrtCurve"):
        load_serial(pco_lut, board.port, **PATIENT)
    with pytest.raises(LinkError, match="frac_bits=1"):
        load_serial(SqrtCurve(85, 8, 2, bits=12).to_lut(), board.port, **PATIENT)
    assert_active(board, new)


def test_the_command_loads_and_tells_of_a_cut(cli, board, new_lut, pco_lut_file, tmp_path):
    save_lut(new_lut, tmp_path / "new.json")
    loaded = cli("load", tmp_path / "new.json", "--serial", board.port, "--json")
    assert (loaded.code, loaded.json["crc"]) == (0, crc_of(new_lut))

    def unplug(number, data):
        if is_table_write(data):
            raise board.Unplugged
        return data

    board.plug_in(to_board=unplug)
    assert cli("load", pco_lut_file, "--serial", board.port).refused("the old table stays active")
    assert_active(board, new_lut)


def test_an_echo_is_no_board(board, new_lut):
    board.plug_in(lambda n, data: b"", lambda n, data: board.requests[n])
    with pytest.raises(LinkError, match=r"no answer.*top='serial' for 115200 baud"):
        load_serial(new_lut, board.port, timeout=0.05)


def test_ports_that_cannot_be_used(cli, board, pco_lut_file, tmp_path):
    import serial

    def load(port, *more):
        return cli("load", pco_lut_file, "--serial", port, *more)

    before = pco_lut_file.read_bytes()
    assert load(tmp_path / "ttyUSB9").refused("no such port")
    assert load(pco_lut_file).refused("not a serial port")
    assert load(os.fspath(tmp_path)).refused("not a serial port")
    assert load("loop://").refused("not a serial device")
    assert load(board.port, "--baud", 0).refused("baud must be")
    with serial.Serial(board.port, exclusive=True):
        assert load(board.port).refused("in use")
    assert pco_lut_file.read_bytes() == before
    assert board.requests == []
