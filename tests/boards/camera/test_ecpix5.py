"""`build --top camera`, up to synthesis. The whole takes minutes: see docs/camera.md."""

import re
import struct
from dataclasses import replace

import pytest

from isonoise import Camera, IsonoiseError, equalize
from isonoise_boards import bitstream
from isonoise_boards.camera import camera_core
from isonoise_boards.reports import Cells, Clock, CriticalPath, Route
from isonoise_boards.toolchain import run_tool
from isonoise_host import save_lut

BUILD = ("build", "--board", "ecpix5", "--top", "camera")
NO_PATH = CriticalPath(())
ELABORATE = (
    "read_verilog -lib +/ecp5/cells_bb.v +/ecp5/cells_sim.v; read_verilog -defer {}; "
    "hierarchy -check -top top"
)


@pytest.mark.slow
def test_the_design_is_whole_and_holds_its_address_and_curve(cli, monkeypatch, tmp_path):
    def look(device, work, source, top):
        run_tool("yosys", ["-q", "-p", ELABORATE.format(source)], work)
        seen.update({path.name: path.read_text() for path in work.glob("top*")})
        raise IsonoiseError("far enough")

    seen = {}
    monkeypatch.setattr(bitstream, "run_yosys", look)
    save_lut(equalize(Camera(0.5, 2, 30, bits=12), 0.75, out_bits=6), tmp_path / "lut.json")
    flags = ["--lut", tmp_path / "lut.json", "--ip", "10.1.2.3", "--bayer", "--frame-size", "64x80"]
    assert cli(*BUILD, *flags, "--lanes", 2, "-o", tmp_path).refused("far enough")

    rom = struct.pack("<4096I", *(int(word, 16) for word in seen["top_rom.init"].split()))
    curve = [value / 2**32 for value in struct.unpack("<5Q", rom[-48:-8])]
    assert (curve, rom[-4:-2]) == ([0.5, 2, 30, 0.75, 6], bytes([12, 6]))
    assert f"'d{0x0A010203}" in seen["top.v"] and "lossless JPEG, Bayer" in seen["top.v"]
    sites = re.findall(r'LOCATE COMP "(\w+)\S*" SITE "(\w+)"', seen["top.lpf"])
    assert {("clk100", "K23"), ("eth_clocks_rx", "E11")} < set(sites) and len(sites) == 16
    assert 'FREQUENCY PORT "eth_clocks_rx" 125.0 MHz' in seen["top.lpf"]


@pytest.mark.parametrize("slow", [None, 50, 100, 125])
def test_each_clock_must_meet_its_own_rate(cli, monkeypatch, tmp_path, slow):
    clocks = {
        f"net{n}": Clock(n * (0.99 if n == slow else 1.1), n, NO_PATH) for n in (50, 100, 125)
    }
    route = Route(1, 55, 18_000, 43_848, {}, NO_PATH, clocks)
    monkeypatch.setattr("isonoise_boards.camera.ecpix5.write_design", lambda *_: "")
    monkeypatch.setattr(bitstream, "run_yosys", lambda *_: Cells(1, 1, 1, 1, {}))
    monkeypatch.setattr(bitstream, "run_nextpnr", lambda *_: route)
    monkeypatch.setattr(bitstream, "run_tool", lambda _, __, work: (work / "bitstream").touch())
    monkeypatch.chdir(tmp_path)
    outcome = cli(*BUILD)
    assert (tmp_path / "build/isonoise-ecpix5.bit").exists() == (slow is None)
    if slow:
        assert outcome.refused(f"where {slow} MHz is required")
    else:
        assert "Ethernet clock  137.5 MHz (it runs at 125 MHz)" in outcome.out
        assert cli(*BUILD, "--min-clock", 120).refused("110.0 MHz where 120 MHz")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--board", "ulx3s"], "has no Ethernet"),
        (["--lanes", 4], "has --lanes 2"),
        (["--control", "axil"], "has --control wishbone"),
        (["--offsets", "dark.json"], "takes no offsets"),
        (["--frame-size", "100x9000"], "up to 8192x8192"),
        (["--ip", "192.168.1.255"], "no address for a camera"),
        (["--ip", '1.2.3.4"); evil'], "no address for a camera"),
        (["--top", "selftest"], "no table is named"),
        (["--top", "serial", "--ip", "10.0.0.2"], "--ip needs --top camera"),
    ],
)
def test_bad_input_writes_nothing(cli, tmp_path, flags, cause):
    assert cli(*BUILD, *flags, "-o", tmp_path / "out").refused(cause)
    assert not (tmp_path / "out").exists()


def test_no_option_is_overruled_in_silence(pco_lut):
    assert camera_core(pco_lut, bayer=True).bayer
    with pytest.raises(TypeError, match="lanes"):
        camera_core(pco_lut, lanes=4)


def test_a_table_that_the_firmware_cannot_compute_is_refused(cli, pco_lut, tmp_path):
    for lut in (replace(pco_lut, curve="table"), equalize(pco_lut.camera, saturation=60_000)):
        save_lut(lut, tmp_path / "lut.json")
        assert cli(*BUILD, "--lut", tmp_path / "lut.json", "-o", tmp_path).refused("by Eq. 21")
