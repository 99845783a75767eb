"""What only a reloadable direct lookup does."""

from typing import Any

import cocotb

from isonoise import DirectLookup

from .control import ControlBench, with_random_table, words_of


@cocotb.test(timeout_time=50, timeout_unit="ms")
async def refuses_a_table_that_does_not_fit(dut: Any) -> None:
    """One threshold too many in the first cell, and in the last. A good table may then follow."""
    bench = await ControlBench.start(dut)
    lut = bench.config.lut
    highest, crowd = 2**lut.bits - 1, DirectLookup.SLOTS + 1
    for level in (1, highest):
        unreached = [highest] * (2**lut.out_bits - 2 - crowd)
        await bench.stage([1 + crowd, 0, *[level] * crowd, *unreached, 0, highest])
        assert await bench.verdict() == {"ORDER_ERROR", "FIT_ERROR"}
        await bench.check_table_in_use()
    new = with_random_table(bench.config)
    await bench.stage(words_of(new))
    assert await bench.verdict() == {"BUSY", "PENDING"}
    bench.now_uses(new)
    await bench.check_table_in_use()
