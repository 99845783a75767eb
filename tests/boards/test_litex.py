"""`add_isonoise` in a small LiteX SoC, run in Verilator, and under LiteX's own Builder."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from litex.build.generic_platform import GenericPlatform, Pins
from litex.soc.integration.builder import Builder
from litex.soc.integration.soc_core import SoCMini
from litex.soc.interconnect import wishbone
from migen import ClockDomain, Display, Finish, If, Module, Signal

from isonoise import InputError
from isonoise_boards.camera.soc import quietly, write_verilog
from isonoise_boards.litex import add_isonoise
from isonoise_hdl import CoreConfig
from isonoise_sim.simulators import choose_simulator

ORIGIN, LEVELS = 0x8001_0000, np.arange(16) * 15


def small_soc(folder):
    platform = GenericPlatform("", [("clk", 0, Pins(1))])
    platform.output_dir = folder
    soc = SoCMini(platform, 10**6, with_ctrl=False, with_timer=True)
    soc.crg = crg = Module()
    crg.clock_domains.cd_sys, crg.clock_domains.cd_other = ClockDomain("sys"), ClockDomain("other")
    clock, crg.ticks = platform.request("clk"), Signal(12, reset_less=True)
    crg.sync += [crg.ticks.eq(crg.ticks + 1), If(crg.ticks == 1000, Finish())]
    for domain, edge in ((crg.cd_sys, clock), (crg.cd_other, ~clock)):
        crg.comb += [domain.clk.eq(edge), domain.rst.eq(crg.ticks < 8)]
    return soc


def send_one_line(soc, core, config, domain):
    """Prints each output beat. The source of a stream waits, and a video source cannot."""
    beat, sync = Signal(8), getattr(soc.sync, domain)
    is_on = (soc.crg.ticks > 20) & (beat < len(LEVELS))
    if config.input == "video":
        soc.comb += [core.fval.eq(is_on), core.lval.eq(is_on), core.dval.eq(1)]
        soc.comb += core.data.eq(beat * 15 << config.slot_bits - 8)
        sync += If(is_on, beat.eq(beat + 1))
    else:
        sink = core.sink
        soc.comb += [sink.valid.eq(is_on), sink.data.eq(beat * 15)]
        soc.comb += [sink.first.eq(beat == 0), sink.last.eq(beat == len(LEVELS) - 1)]
        sync += If(sink.valid & sink.ready, beat.eq(beat + 1))
    source, marks = core.source, Signal(2)
    soc.comb += [source.ready.eq(soc.crg.ticks[0]), marks.eq(source.first + 2 * source.last)]
    shown = [source.data, marks, *([source.table_crc] if config.tag else [])]
    sync += If(source.valid & source.ready, Display("beat" + " %d" * len(shown), *shown))


def access_registers(soc):
    """Writes EXPECTED_CRC, then reads it, an address outside the map, and ID."""
    bus, step = wishbone.Interface(data_width=32, address_width=32, addressing="word"), Signal(3)
    soc.bus.add_master("bench", bus)
    soc.comb += [bus.cyc.eq(step < 4), bus.stb.eq(step < 4), bus.sel.eq(15), bus.dat_w.eq(1288)]
    soc.comb += bus.we.eq(step == 0)
    for index, offset in enumerate((0x18, 0x18, 0x1000, 0)):
        soc.comb += If(step == index, bus.adr.eq((ORIGIN + offset) // 4))
    soc.sync += If(bus.stb & bus.ack, step.eq(step + 1), Display("bus %d %d", bus.err, bus.dat_r))


@pytest.mark.parametrize(
    ("domain", "options"),
    [
        ("sys", {}),
        ("sys", {"control": "axil", "package": "quartus", "tag": True}),
        ("other", {"control": "axil", "name": "second"}),
        ("other", {"control": "wishbone", "input": "video", "slot": 12, "align": "msb"}),
        ("sys", {"control": "wishbone", "coder": "ljpeg", "frame_size": (1, 16), "tag": True}),
    ],
)
def test_pixels_and_registers_reach_the_core(small_lut, tmp_path, domain, options):
    config = CoreConfig(small_lut, **options)
    with quietly():
        soc = small_soc(tmp_path)
        core = add_isonoise(soc, config, clock_domain=domain, origin=ORIGIN)
        send_one_line(soc, core, config, domain)
        if config.reloadable:
            access_registers(soc)
        soc.finalize()
        write_verilog(soc, tmp_path)
    bench = choose_simulator("verilator").build_clocked(
        [Path("top.v")], "top", tmp_path, trace=False
    )
    printed = subprocess.check_output(bench, cwd=tmp_path, timeout=20)
    lines = [line.split() for line in printed.splitlines()]
    beats = np.array([line[1:] for line in lines if line[0] == b"beat"], int)

    codes = small_lut.encode(LEVELS)
    expected = list(config.jpeg.encode(codes[None], 0, config.table_crc)) if config.jpeg else codes
    assert beats[:, 0].tolist() == list(expected)
    assert beats[:, 1].tolist() == [1, *[0] * (len(expected) - 2), 2]
    assert set(beats[:, 2:].ravel()) == ({config.table_crc} if config.tag else set())
    if config.reloadable:
        answers = [(int(line[1]), line[2]) for line in lines if line[0] == b"bus"]
        assert [error for error, _ in answers] == [0, 0, 1, 0]
        assert (int(answers[1][1]), int(answers[3][1])) == (1288, 0x49534F4E)


def test_litexs_builder_finds_the_verilog_and_the_address(small_lut, tmp_path, monkeypatch):
    from litex_boards.platforms import icebreaker

    monkeypatch.chdir(tmp_path)
    with quietly():
        soc = SoCMini(icebreaker.Platform(), 12_000_000, with_timer=True)
        add_isonoise(soc, CoreConfig(small_lut, control="wishbone"))
        add_isonoise(soc, CoreConfig(small_lut, "expand", name="back"))
        with pytest.raises(InputError, match="already has a 'back'"):
            add_isonoise(soc, CoreConfig(small_lut, name="back"))
        with pytest.raises(InputError, match="multiple of 0x10000"):
            add_isonoise(soc, CoreConfig(small_lut, control="axil", name="odd"), origin=0x100)
        Builder(soc, output_dir="out", compile_software=False, compile_gateware=False).build()
    script = next(Path("out/gateware").glob("*.ys")).read_text()
    for name in ("isonoise", "back"):
        assert f"{name}.v" in script and Path(f"out/gateware/{name}.v").is_file()
    assert "#define ISONOISE_BASE 0x" in Path("out/software/include/generated/mem.h").read_text()
