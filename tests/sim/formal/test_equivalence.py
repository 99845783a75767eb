"""The printed Verilog equals Amaranth's netlist, and faults planted in the printer show."""

import re

import pytest
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import memory, wiring
from amaranth.lib.wiring import In, Out

from isonoise import DarkOffsets, SqrtCurve
from isonoise_hdl import CoreConfig, RootPipeline, generate_root_verilog, generate_verilog
from isonoise_hdl.verilog import netlist, printer
from isonoise_sim import ProofError, prove_equivalent
from isonoise_sim.formal.equivalence import prove_module

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

SMALL = SqrtCurve(9, 1, bits=8, out_bits=4).to_lut()
MIDDLE = SqrtCurve(20, 8, bits=8, out_bits=6).to_lut()  # enough words for block RAM to differ
ODD = SqrtCurve(100, 37, 3, bits=13, out_bits=9).to_lut()
OFFSETS = DarkOffsets([3, -2, 0, 7, -8, 1, 5], [0, 4, -1, 2, 6, -5, 3])
CHAIN = {"input": "video", "slot": 10, "align": "msb", "offsets": OFFSETS}
slow = pytest.mark.slow


class EveryCell(wiring.Component):
    """Each kind of cell that the printer knows, a ROM, a RAM, and a second clock."""

    a: In(4)
    b: In(3)
    enable: In(1)
    results: Out(40)
    words: Out(8)
    count: Out(2)

    def elaborate(self, platform):
        m, a, b = Module(), self.a, self.b
        tests = [a == b, a != b, a < b, a <= b, a > b, a >= b, a.all(), a.any(), b.bool()]
        numbers = [(a | b) & ~a, a ^ b, a + b, (a - b)[1:], Mux(self.enable, a, b)]
        m.d.sync += self.results.eq(Cat(*tests, *numbers, a.bit_select(b, 1)))

        m.submodules.rom = rom = memory.Memory(shape=4, depth=8, init=[1, 2, 3, 5, 8, 13])
        m.submodules.ram = ram = memory.Memory(shape=4, depth=8, init=[7, 1])
        look_up, read, write = rom.read_port(), ram.read_port(), ram.write_port()
        m.d.comb += [
            *(port.addr.eq(b) for port in (look_up, read, write)),
            write.data.eq(a),
            write.en.eq(self.enable),
            read.en.eq(~self.enable),
            self.words.eq(Cat(look_up.data, read.data)),
        ]

        counter = Signal(4, init=1)
        with m.If(self.enable):
            m.d.other += counter.eq(counter + 1)
        m.d.comb += self.count.eq(counter[2:])
        return m


def prove_every_cell(folder, edit=None):
    ports = list(EveryCell().signature.members)
    verilog = printer.print_module(netlist.netlist_of(EveryCell()), "cells", ports, {})
    if edit:
        verilog, count = re.subn(*edit, verilog, count=1)
        assert count
    (folder / "cells.v").write_text(verilog)
    prove_module(EveryCell(), "cells", folder / "cells.v")


def test_every_kind_of_cell(tmp_path):
    kinds = {cell.kind for cell in netlist.netlist_of(EveryCell()).cells}
    assert kinds == {*printer.BINARY, *printer.UNARY, *printer.STATE, "$mux", "$shift"}
    prove_every_cell(tmp_path)


@slow
@pytest.mark.parametrize(
    "config",
    [
        CoreConfig(SMALL, "lut", 2, "wishbone", bus_clock=True, tag=True, **CHAIN),
        CoreConfig(MIDDLE, "lut", 1, "axil", bus_clock=True, block_ram=True, package="vivado"),
        CoreConfig(SMALL, "lut", 5, "axil", lookup="direct"),
        CoreConfig(ODD, "lut", 2, offsets=OFFSETS),
        CoreConfig(ODD, "sqrt", 2, "axil", tag=True, package="quartus"),
        CoreConfig(SMALL, "sqrt", 5, input="video"),
        CoreConfig(ODD, "expand", 3, slot=16),
        CoreConfig(SMALL, "lut", 1, coder="ljpeg", frame_size=(4, 6)),
    ],
    ids=lambda config: f"{config.core}-{config.lanes}-{config.control}",
)
def test_cores(config):
    prove_equivalent(config)


def test_reloadable_core_at_full_width(pco_lut):
    prove_equivalent(CoreConfig(pco_lut, control="axil"))


@slow
def test_bare_root(tmp_path):
    (tmp_path / "root.v").write_text(generate_root_verilog(16))
    prove_module(RootPipeline(16), "isonoise", tmp_path / "root.v")


def test_a_users_file_that_was_made_from_another_table(tmp_path):
    other = SqrtCurve(10, 1, bits=8, out_bits=4).to_lut()
    (tmp_path / "mine.v").write_text(generate_verilog(CoreConfig(other, "expand")))
    with pytest.raises(ProofError, match="not equivalent: the initial content of"):
        prove_equivalent(CoreConfig(SMALL, "expand"), verilog=tmp_path / "mine.v")


@pytest.mark.parametrize(
    ("table", "kind", "operator"),
    [
        (printer.BINARY, "$le", "<"),
        pytest.param(printer.BINARY, "$sub", "+", marks=slow),
        pytest.param(printer.UNARY, "$reduce_and", "|", marks=slow),
    ],
)
def test_printer_with_a_wrong_operator(monkeypatch, tmp_path, table, kind, operator):
    monkeypatch.setitem(table, kind, operator)
    with pytest.raises(ProofError, match="the next value of"):
        prove_every_cell(tmp_path)


@slow
@pytest.mark.parametrize(
    ("owner", "name", "fault", "point"),
    [
        (printer._Printer, "_operand", lambda self, bits, **_: self._value(bits), "next value"),
        (printer, "extended", lambda bits, n: [*bits, *bits[-1:] * (n - len(bits))], "next value"),
        (printer, "_constant", lambda bits: f"{len(bits)}'b{bits}", "initial value"),
    ],
    ids=["no parentheses", "sign extension", "bits reversed"],
)
def test_printer_with_a_wrong_rule(monkeypatch, tmp_path, owner, name, fault, point):
    monkeypatch.setattr(owner, name, fault)
    with pytest.raises(ProofError, match=point):
        prove_every_cell(tmp_path)


@slow
def test_pruning_that_forgets_the_carry(monkeypatch, tmp_path):
    monkeypatch.setattr(netlist, "BITWISE", netlist.BITWISE | netlist.ARITHMETIC)
    monkeypatch.setattr(netlist, "ARITHMETIC", set())
    with pytest.raises(ProofError, match="the next value of"):
        prove_every_cell(tmp_path)


@slow
@pytest.mark.parametrize(
    ("old", "new", "point"),
    [
        ("posedge other_clk", "posedge clk", "the clock of counter"),
        ("posedge other_clk", "negedge other_clk", "the clock of counter"),
        (r"initial counter = [^;]*;", "", "the initial value of counter"),
        (r"rom\[7\] = 4'h0", "rom[7] = 4'h8", "the initial content of rom"),
        (r"if \(enable\) ram\[", "ram[", "the write enable of ram"),
        (r"ram\[b\] <= a", "ram[b] <= ~a", "the write data of ram"),
        (r"<= rom\[b\]", "<= rom[a[2:0]]", "the read address of rom"),
        (r"if \(~enable\) ram_word", "ram_word", "the next value of ram_word"),
        (r"\(other_rst\) counter <= 4'h1", "(other_rst) counter <= 4'b00x1", "value of counter"),
        (r"assign count = counter\[3:2\]", "assign count = counter[2:1]", "the output count"),
    ],
)
def test_one_wrong_line(tmp_path, old, new, point):
    with pytest.raises(ProofError, match=point):
        prove_every_cell(tmp_path, (old, new))
