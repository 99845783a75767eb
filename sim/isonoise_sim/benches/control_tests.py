"""Loading, checking and swapping tables over either bus."""

import random
from itertools import product
from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, gather

from isonoise_hdl import registers
from isonoise_hdl.registers import (
    ACTIVE_CRC,
    EXPECTED_CRC,
    FIRST_FRAME,
    STAGED_CRC,
    TABLE,
    table_crc,
)

from .control import ControlBench, with_random_table, words_of
from .launch import subject
from .stream import random_frame

# A bus that never answers would otherwise hang the bench.
test = cocotb.test(timeout_time=50, timeout_unit="ms")


@test
async def starts_with_its_generated_table(dut: Any) -> None:
    bench = await ControlBench.start(dut)
    config, words = bench.config, words_of(bench.config)
    assert (await bench.read(registers.ID)).to_bytes(4) == b"ISON"
    assert await bench.read(registers.VERSION) == registers.VERSION.constant
    assert registers.CONFIG.unpack(await bench.read(registers.CONFIG)) == {
        "BITS": config.lut.bits,
        "OUT_BITS": config.lut.out_bits,
        "LANES": config.lanes,
        "FRAC_BITS": config.lut.parameters["frac_bits"] if config.core == "sqrt" else 0,
        "CORE": registers.CORE_KINDS[config.core],
    }
    assert await bench.read(registers.TABLE_WORDS) == len(words)
    assert await bench.status() == set()
    assert [await bench.read(TABLE, index) for index in range(len(words))] == words
    await bench.check_table_in_use()


@test
async def bus_survives_pauses_and_bad_accesses(dut: Any) -> None:
    bench = await ControlBench.start(dut)
    bench.bus.pause(0.4)
    for value in (random.getrandbits(32) for _ in range(8)):
        _, identity = await gather(bench.write(EXPECTED_CRC, value), bench.read(registers.ID))
        assert (identity, await bench.read(EXPECTED_CRC)) == (registers.ID.constant, value)

    past_table = TABLE.offset + 4 * len(words_of(bench.config))
    for address in (registers.COMMAND.offset, 0x7FFC, past_table):
        assert await bench.bus.read(address) is None
    for address, size in ((ACTIVE_CRC.offset, 4), (past_table, 4), (EXPECTED_CRC.offset, 2)):
        assert not await bench.bus.write(address, 0, size)
    assert await bench.read(EXPECTED_CRC) == value
    await bench.check_table_in_use()


@test
@cocotb.parametrize(pausing=[False, True])
async def swaps_at_a_frame_start_while_streaming(dut: Any, pausing: bool) -> None:
    """No frame mixes two tables and no beat waits. The two runs swap to one bank and back."""
    bench = await ControlBench.start(dut)
    stream, old, new = bench.stream, bench.config, with_random_table(bench.config)
    stream.pause(0.2 * pausing, 0.3 * pausing)

    async def load() -> tuple[int, int]:
        await bench.stage(words_of(new))
        asked = stream.clock
        await bench.verdict()
        passed = stream.clock
        assert await bench.wait_while("BUSY") == set()
        while stream.taken[-1] < passed + 100:
            await ClockCycles(dut.clk, 10)
        return asked, passed

    asked, passed = await bench.while_streaming(load())
    bench.now_uses(new)
    starts = [stream.taken[beat] for beat in stream.first_beats[:-1]]
    swapped = False
    for number, start in enumerate(starts):
        is_old, is_new = stream.matches(number, old), stream.matches(number, new)
        assert is_old or is_new, f"frame {number} fits neither the old table nor the new"
        # Ahead of the table there may be links with queues, in which a frame can wait for long.
        is_queued = old.input == "video" or old.offsets is not None
        latest = stream.given[stream.first_beats[number]] if is_queued else start
        assert is_old or latest > asked, f"frame {number} has the new table before the commit"
        assert is_new or not (swapped or start > passed), f"frame {number} still has the old table"
        swapped |= not is_old
    first_frame = await bench.read(FIRST_FRAME)
    for number in range(len(starts)):
        table = old if number < first_frame else new
        assert stream.matches(number, table), f"FIRST_FRAME is {first_frame}: see frame {number}"
    assert starts[-1] > passed, "no frame began after the check"
    if not pausing:
        stream.check_full_rate()
    await bench.check_table_in_use()


@test
async def a_commit_waits_for_the_frame_to_end(dut: Any) -> None:
    """While it waits the staged table is locked, and can still be read."""
    bench = await ControlBench.start(dut)
    stream, new = bench.stream, with_random_table(bench.config)
    words = words_of(new)
    stream.sink.pause = True
    stream.send(random_frame(new, 20, 8 * new.lanes))
    await bench.stage(words)
    assert await bench.verdict() == {"BUSY", "PENDING"}
    await bench.write(TABLE, words[1] ^ 1, 1)
    await bench.write(EXPECTED_CRC, 0)
    assert await bench.status() == {"BUSY", "PENDING", "DROPPED"}
    assert [await bench.read(TABLE, index) for index in range(len(words))] == words
    assert len(stream.taken) < stream.first_beats[-1], "the frame should still be under way"
    stream.sink.pause = False
    await stream.check(bench.config)
    assert await bench.read(ACTIVE_CRC) == table_crc(words_of(bench.config))
    bench.now_uses(new)
    await bench.check_table_in_use()


@cocotb.test(timeout_time=50, timeout_unit="ms", skip=len(words_of(subject())) > 18)
async def swaps_close_together_behind_a_stalled_sink(dut: Any) -> None:
    """Each frame has its own table, and is as short as can be, until the core is full."""
    bench = await ControlBench.start(dut)
    stream, tables = bench.stream, []
    stream.sink.pause = True
    # The square-root core finishes a swap only as beats push the first one through.
    beats = 1 if bench.config.core == "lut" else bench.config.latency - 4
    while len(stream.taken) == stream.first_beats[-1] and not await bench.status():
        tables.append(with_random_table(bench.config))
        await bench.stage(words_of(tables[-1]))
        assert await bench.verdict() == {"BUSY", "PENDING"}
        stream.send(random_frame(tables[-1], 1, beats * bench.config.lanes))
        await ClockCycles(dut.clk, 3 * bench.config.latency)
    assert len(tables) > 1 and not stream.given
    stream.pause(0, 0.3)
    await stream.drain()
    bench.now_uses(tables[-1])
    assert [n for n, table in enumerate(tables) if not stream.matches(n, table)] == []
    assert await bench.read(FIRST_FRAME) == len(tables) - 1


@test
async def refuses_a_wrong_crc(dut: Any) -> None:
    bench = await ControlBench.start(dut)
    words = words_of(with_random_table(bench.config))
    damaged = [*words[:-1], words[-1] ^ 1]
    await bench.stage(damaged, table_crc(words))
    assert await bench.verdict() == {"CRC_ERROR"}
    assert await bench.read(STAGED_CRC) == table_crc(damaged)
    await bench.check_table_in_use()
    # Once mended it passes, but CHECK alone does not put it to use.
    await bench.write(TABLE, words[-1], len(words) - 1)
    assert await bench.verdict("CHECK") == set()
    await bench.check_table_in_use()


@cocotb.test(timeout_time=50, timeout_unit="ms", skip=subject().core != "lut")
async def refuses_a_table_that_is_not_monotone(dut: Any) -> None:
    """With the right CRC: a fall of one level at either end, or a top code that is too low."""
    bench = await ControlBench.start(dut)
    top = 2**bench.config.lut.out_bits - 1
    good = [top, *(1 + code * 200 // top for code in range(top)), 0, 255]
    await bench.stage(good)
    for index, word in ((2, good[1] - 1), (top, good[top - 1] - 1), (0, top - 1)):
        await bench.write(TABLE, word, index)
        await bench.write(EXPECTED_CRC, table_crc([*good[:index], word, *good[index + 1 :]]))
        assert await bench.verdict() == {"ORDER_ERROR"}
        await bench.check_table_in_use()
        await bench.write(TABLE, good[index], index)


@test
async def a_loaded_table_is_exact_at_each_threshold(dut: Any) -> None:
    """In every lane, and after a check that a reset has cut short."""
    bench = await ControlBench.start(dut)
    await bench.stage(words_of(with_random_table(bench.config)))
    await bench.command("COMMIT")
    await ClockCycles(dut.clk, random.randrange(8 * len(words_of(bench.config))))
    await bench.stream.reset(4)
    new = with_random_table(bench.config)
    await bench.stage(words_of(new))
    assert await bench.verdict() == {"BUSY", "PENDING"}
    bench.now_uses(new)
    levels = np.unique(np.r_[new.lut.edges - 1, new.lut.edges].clip(0, 2**new.lut.bits - 1))
    bench.stream.send(levels.repeat(new.lanes)[None])
    await bench.stream.check(new)


@test
async def cancel_and_reset_withdraw_a_commit(dut: Any) -> None:
    bench = await ControlBench.start(dut)
    await bench.stage(words_of(with_random_table(bench.config)))
    for checked, by_reset in product([False, True], repeat=2):
        await bench.command("COMMIT")
        if checked:
            assert await bench.wait_while("CHECKING") == {"BUSY", "PENDING"}
        await (bench.stream.reset(4) if by_reset else bench.command("CANCEL"))
        assert await bench.status() == set()
        await bench.check_table_in_use()


@cocotb.test(timeout_time=50, timeout_unit="ms", skip=len(words_of(subject())) > 18)
async def a_reset_during_a_swap_leaves_one_whole_table(dut: Any) -> None:
    """The reset comes at each clock of the swap in turn. Only small tables load fast enough."""
    bench = await ControlBench.start(dut)
    for delay in range(bench.config.latency + 3):
        new = with_random_table(bench.config)
        await bench.stage(words_of(new))
        assert await bench.verdict() == {"BUSY", "PENDING"}
        bench.stream.send(random_frame(new, 1, 40 * new.lanes))
        await ClockCycles(dut.clk, delay)
        await bench.stream.reset()
        await bench.wait_while("BUSY")
        if await bench.read(ACTIVE_CRC) == table_crc(words_of(new)):
            bench.now_uses(new)
        await bench.check_table_in_use()
