import struct
import subprocess
import zlib

import numpy as np
import pytest

from isonoise import SqrtCurve
from isonoise_hdl import CoreConfig, generate_verilog
from isonoise_host import save_lut


def test_writes_the_core_and_its_companions(cli, tmp_path):
    lut, core = SqrtCurve(9, 1, bits=8, out_bits=4).to_lut(), tmp_path / "rtl" / "core.v"
    save_lut(lut, tmp_path / "lut.json")
    flags = ["--core", "sqrt", "--lanes", 2, "--name", "cam", "--bench", "--fusesoc", "--json"]
    result = cli("generate", "--lut", tmp_path / "lut.json", *flags, "-o", core).json
    config = CoreConfig(lut, "sqrt", 2, name="cam")
    assert core.read_text() == generate_verilog(config)
    assert (result["latency"], result["checksum"]) == (config.latency, lut.checksum)
    assert sorted(result["files"]) == sorted(map(str, core.parent.iterdir()))
    assert {"cam.core", "cam_tb.v"} <= {path.name for path in core.parent.iterdir()}


def test_the_tag_is_a_port_only_on_request_and_simulate_checks_it(cli, tool, tmp_path):
    tool("iverilog")
    lut, core = SqrtCurve(9, 1, bits=8, out_bits=4).to_lut(), tmp_path / "core.v"
    save_lut(lut, tmp_path / "lut.json")
    assert "m_table_crc" not in generate_verilog(CoreConfig(lut, "sqrt"))
    flags = ["--lut", tmp_path / "lut.json", "--core", "sqrt", "--tag"]
    crc = cli("generate", *flags, "--bench", "-o", core, "--json").json["table_crc"]
    assert int(crc, 16) == zlib.crc32(struct.pack("<4H", 9, 1, *lut.level_range))

    np.save(tmp_path / "frame.npy", np.arange(256, dtype=np.uint8).reshape(8, 32))
    simulate = ["simulate", tmp_path / "frame.npy", *flags, "--simulator"]
    bench = "iverilog isonoise_tb.v core.v && vvp a.out"
    assert cli(*simulate, "amaranth").code == cli(*simulate, "icarus", "--verilog", core).code == 0
    assert b"PASS" in subprocess.run(bench, shell=True, cwd=tmp_path, capture_output=True).stdout
    core.write_text(core.read_text().replace(f"32'h{int(crc, 16):x}", "32'h1"))
    cli(*simulate, "icarus", "--verilog", core).refused("m_table_crc")
    assert b"FAIL" in subprocess.run(bench, shell=True, cwd=tmp_path, capture_output=True).stdout


def test_writes_the_bare_root(cli, tmp_path):
    result = cli("generate", "--core", "isqrt", "--bits", 24, "-o", tmp_path / "root.v")
    assert "24 -> 12 bits" in result.out
    assert "[23:0]" in (tmp_path / "root.v").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--lanes 33", "lanes must be from 1 to 32"),
        ("--lanes 32 --coder ljpeg --frame-size 4x64", "1, 2, 4, 8 or 16 lanes"),
        ("--core expand --lookup direct", "only the lut core"),
        ("--core sqrt", "does not come from Eq. 26"),
        ("--core expand --control axil", "no registers"),
        ("--bus-clock", "--control axil"),
        ("--name wire", "keyword"),
        ("--tag --name m_table_crc", "that of a port"),
        ("--control wishbone --name s_wb_ack", "that of a port"),
        ("--bits 12", "is for 16 bits"),
        ("--core isqrt", "--lut does not go with"),
    ],
)
def test_bad_flags_leave_no_file(cli, pco_lut_file, tmp_path, flags, cause):
    output = tmp_path / "core.v"
    cli("generate", "--lut", pco_lut_file, *flags.split(), "-o", output).refused(cause)
    assert list(tmp_path.iterdir()) == [pco_lut_file]


def test_needs_a_table_and_never_replaces_it(cli, pco_lut_file, tmp_path):
    cli("generate", "-o", tmp_path / "core.v").refused("needs --lut")
    before = pco_lut_file.read_bytes()
    cli("generate", "--lut", pco_lut_file, "-o", pco_lut_file).refused("also an input")
    assert pco_lut_file.read_bytes() == before
