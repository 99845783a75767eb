"""The direct lookup's hardware against its model, and the commands that name a misfit."""

import gc

import numpy as np
import pytest

from isonoise import DirectLookup, Lut, catalog, equalize
from isonoise_hdl import CoreConfig, LutCompressor
from isonoise_hdl import registers as reg
from isonoise_host import save_lut

ALL_BYTES = np.arange(256).reshape(4, 64)
AWKWARD = [
    [],
    [0] * 15,
    [255] * 15,
    [0, 0, 0, 1, 2, 3, 4, 4, 4, 4, 4, 255, 255, 255],
    [0, 255, 255, 255, 255],
    [200, 201, 201, 201, 204, 255],
    [200, 201, 201, 201, 203],
]


def small(thresholds):
    return Lut.from_thresholds(sorted(thresholds), bits=8, out_bits=4)


@pytest.mark.parametrize("count", [3, pytest.param(40, marks=pytest.mark.slow)])
def test_the_core_takes_exactly_the_tables_that_the_model_does(bench, firmware, count):
    rng = np.random.default_rng(count)
    drawn = [rng.integers(rng.integers(200), 256, rng.integers(16)) for _ in range(count)]
    luts = [small(thresholds) for thresholds in AWKWARD + drawn]
    fitting = [DirectLookup(8, 4).misfit(lut) is None for lut in luts]
    assert fitting[: len(AWKWARD)] == [True, True, True, True, False, True, False]

    test = bench(LutCompressor(small([9]), 4, reloadable=True, lookup="direct"))

    async def run(ctx):
        cpu, active = firmware(ctx, test.dut.bus), small([9])
        for lut, fits in zip(luts, fitting, strict=True):
            status = await cpu.load(reg.table_words(lut))
            assert status == ({"BUSY", "PENDING"} if fits else {"ORDER_ERROR", "FIT_ERROR"})
            active = lut if fits else active
            [codes] = await test.convert(ctx, [ALL_BYTES])
            np.testing.assert_array_equal(codes, active.encode(ALL_BYTES))

    test.run(run)


@pytest.mark.parametrize("thresholds", [[0, 1, 1, 1, 1, 9, 8], [0, 9, 8, 9, 9, 9, 9]])
def test_a_table_that_is_also_out_of_order_is_not_called_steep(bench, firmware, thresholds):
    test = bench(LutCompressor(small([9]), reloadable=True, lookup="direct"))

    async def run(ctx):
        words = [7, *thresholds, *[255] * 8, 0, 255]
        assert await firmware(ctx, test.dut.bus).load(words) == {"ORDER_ERROR"}

    test.run(run)


def test_lut_and_generate_say_why_a_table_does_not_fit(cli, tmp_path):
    lut, core = tmp_path / "lut.json", tmp_path / "core.v"
    assert cli("lut", "--camera", "emva-ccd12", "-o", lut, "--json").json["fits_direct"]
    made = cli("generate", "--lut", lut, "--lookup", "direct", "-o", core, "--json").json
    assert (made["lookup"], made["latency"]) == ("direct", 12)

    core.unlink()
    steep = equalize(catalog.PCO_EDGE, max_level=4000)
    save_lut(steep, lut)
    reason = DirectLookup().misfit(steep)
    printed = cli("lut", "--camera", "pco.edge", "--max-level", 4000).out
    assert f"does not fit the direct lookup: {reason}" in printed
    result = cli("generate", "--lut", lut, "--lookup", "direct", "-o", core)
    assert result.refused(reason) and "--lookup search" in result.err and not core.exists()


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_an_unknown_lookup_is_refused(pco_lut):
    for make in (CoreConfig, LutCompressor):
        with pytest.raises(ValueError, match="lookup must be one of search, direct"):
            make(pco_lut, lookup="flat")
    gc.collect()  # Amaranth warns of the unused core when it is collected
