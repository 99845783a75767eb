"""The bench for the bus of a reloadable core: it plays the firmware."""

import random
from collections.abc import Awaitable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles

from isonoise import DirectLookup, Lut, SqrtCurve
from isonoise_hdl import CoreConfig
from isonoise_hdl.registers import (
    ACTIVE_CRC,
    COMMAND,
    EXPECTED_CRC,
    STATUS,
    TABLE,
    Register,
    table_crc,
    table_words,
)

from .launch import subject
from .masters import master_for
from .stream import StreamBench, power_up, random_frame

T = TypeVar("T")


def words_of(config: CoreConfig) -> list[int]:
    return table_words(config.lut, config.core)


def with_random_table(config: CoreConfig) -> CoreConfig:
    """The same core with another table: one with skipped codes, and maybe unreached ones."""
    bits, out_bits = config.lut.bits, config.lut.out_bits
    if config.core == "sqrt":
        curve = SqrtCurve.from_lut(config.lut)
        offset, b = random.randrange(2 ** (bits - 1)), random.randrange(2 ** random.randint(2, 8))
        return replace(config, lut=replace(curve, offset=offset, b=b).to_lut())
    top_code = 2**out_bits - random.choice([1, 2, 5])
    levels = random.choices(range(1, 2**bits), k=top_code - 1)
    # The offset stage keeps the saturation of the table that it was generated with.
    saturation = config.lut.saturation if config.offsets else None
    thresholds = sorted([*levels, levels[0]])
    if config.lookup == "direct":
        thresholds = _fitting(DirectLookup(bits, out_bits), top_code, saturation)
    lut = Lut.from_thresholds(thresholds, bits=bits, out_bits=out_bits, saturation=saturation)
    return replace(config, lut=lut)


def _fitting(lookup: DirectLookup, count: int, saturation: int | None) -> list[int]:
    """Thresholds that leave some cells empty and fill others, with many at a cell's two ends."""
    origin = random.randrange((saturation or 2**lookup.bits) // random.choice([2, 16]) + 1)
    cells = lookup.address(np.arange((saturation or 2**lookup.bits) - origin))
    edges = origin + np.searchsorted(cells, np.arange(cells[-1] + 2))
    room = dict.fromkeys(range(cells[-1] + 1), lookup.SLOTS)
    room[cells[-1]] -= saturation is not None
    thresholds = [origin]
    while len(thresholds) < count:
        cell = random.choice(list(room))
        first, last = edges[cell], edges[cell + 1] - 1
        level = random.choice([first, min(first + 1, last), last, random.randint(first, last)])
        for _ in range(random.choice([1, 1, 2, 3])):
            if level == first or room[cell]:
                room[cell] -= level != first
                thresholds.append(level)
    return sorted(thresholds[:count])


class ControlBench:
    """Register access, beside a `StreamBench` in `stream`."""

    # A reset keeps the table, so each test starts with the one that the test before it left.
    active: CoreConfig | None = None

    def __init__(self, dut: Any, config: CoreConfig, stream: StreamBench | None = None) -> None:
        self.dut = dut
        self.stream = stream or StreamBench(dut, config)
        self.config = ControlBench.active or config
        self.bus = master_for(dut, config)

    @classmethod
    async def start(cls, dut: Any) -> "ControlBench":
        bench = cls(dut, subject())
        await power_up(dut)
        return bench

    def now_uses(self, config: CoreConfig) -> None:
        self.config = ControlBench.active = config

    async def read(self, register: Register, index: int = 0) -> int:
        word = await self.bus.read(register.offset + 4 * index)
        assert word is not None, f"reading {register.name} gave a bus error"
        return word

    async def write(self, register: Register, value: int, index: int = 0) -> None:
        done = await self.bus.write(register.offset + 4 * index, value)
        assert done, f"writing {register.name} gave a bus error"

    async def status(self) -> set[str]:
        return {name for name, bit in STATUS.unpack(await self.read(STATUS)).items() if bit}

    async def command(self, name: str) -> None:
        await self.write(COMMAND, COMMAND[name].mask)

    async def stage(self, words: Sequence[int], crc: int | None = None) -> None:
        for index in random.sample(range(len(words)), len(words)):
            await self.write(TABLE, words[index], index)
        await self.write(EXPECTED_CRC, table_crc(words) if crc is None else crc)

    async def wait_while(self, flag: str) -> set[str]:
        """Poll until `flag` falls, and return the flags that are left."""
        words = len(words_of(self.config))
        for _ in range(100):
            if flag not in (flags := await self.status()):
                return flags
            await ClockCycles(self.dut.clk, random.randint(words // 2, words))
        raise AssertionError(f"STATUS.{flag} stays high")

    async def verdict(self, command: str = "COMMIT") -> set[str]:
        await self.command(command)
        return await self.wait_while("CHECKING")

    async def check_table_in_use(self) -> None:
        """A new frame comes out as `config` has it, and ACTIVE_CRC agrees."""
        self.stream.send(random_frame(self.config, 4, 8 * self.config.lanes))
        await self.stream.check(self.config, first=len(self.stream.frames) - 1)
        assert await self.read(ACTIVE_CRC) == self.config.table_crc

    async def while_streaming(self, work: Awaitable[T]) -> T:
        """Do `work` while small frames follow each other without a gap."""
        stream = self.stream

        async def feed() -> None:
            while True:
                while stream.first_beats[-1] - len(stream.taken) < 16:
                    width = random.randint(1, 12 * self.config.lanes)
                    stream.send(random_frame(self.config, random.randint(1, 3), width))
                await ClockCycles(self.dut.clk, 8)

        feeder = cocotb.start_soon(feed())
        result = await work
        feeder.cancel()
        await stream.drain()
        return result
