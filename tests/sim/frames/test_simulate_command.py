import os
import subprocess
import sys

import numpy as np
import pytest
import tifffile

from isonoise import catalog, equalize
from isonoise_host import save_lut
from isonoise_host.images import read_image, write_image

FRAME = np.random.default_rng(3).integers(2**16, size=(6, 7), dtype=np.uint16)


@pytest.fixture
def command(cli, pco_lut_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("frame.npy", FRAME.astype(">u2"))
    return lambda image, *flags: cli("simulate", image, "--lut", pco_lut_file, *flags)


def test_real_frames_on_verilator(command, data, pco_lut, verilator):
    image = data / "scmos_acsn" / "TIRF_9Hz.tif"
    result = command(image, "--lanes", 3, "-o", "my codes.tif", "--json").json
    assert (result["simulator"], result["mismatches"]) == (verilator, 0)
    assert np.array_equal(tifffile.imread("my codes.tif"), pco_lut.forward[tifffile.imread(image)])


@pytest.mark.parametrize("suffix", ["png", "fits", "tif"])
def test_image_formats(suffix, command, pco_lut, icarus):
    write_image(f"frame.{suffix}", FRAME)
    outcome = command(f"frame.{suffix}", "--simulator", icarus, "-o", "codes.npy")
    assert outcome.code == 0 and "mismatches     0" in outcome.out
    assert np.array_equal(np.load("codes.npy"), pco_lut.forward[FRAME])


def test_first_frames_of_a_colour_stack_and_back(command, pco_lut, icarus, tmp_path):
    stack = np.stack([np.stack([FRAME, FRAME // 2, FRAME // 5], axis=-1)] * 4)
    write_image("stack.tif", stack)
    flags = ["--simulator", icarus, "--json"]
    result = command("stack.tif", "--frames", 2, "-o", "codes.tif", "--waveform", "w.vcd", *flags)
    assert result.json["beats"] == stack[:2].size
    assert "m_axis_tdata" in (tmp_path / "w.vcd").read_text()
    assert command("codes.tif", "--core", "expand", "-o", "levels.tif", *flags).code == 0
    assert np.array_equal(read_image("levels.tif"), pco_lut.decode(pco_lut.encode(stack[:2])))


def test_a_core_from_another_table_fails(command, cli, icarus):
    save_lut(equalize(catalog.PCO_EDGE, sigma_h=0.6), "other.json")
    assert cli("generate", "--lut", "other.json", "--name", "old", "-o", "old.v").code == 0
    assert command("frame.npy", "--verilog", "old.v").refused("no module isonoise")
    outcome = command(
        "frame.npy", "--verilog", "old.v", "--name", "old", "--simulator", icarus, "--json"
    )
    assert outcome.refused("differs from the model, first at index (0, 0)")
    assert outcome.json["mismatches"] == FRAME.size


def test_base_install_falls_back_and_says_so(command, pco_lut, pco_lut_file):
    program = (
        "import sys; from isonoise_host.cli.main import main;"
        "sys.modules.update(dict.fromkeys("
        "['cocotb', 'cocotb_tools', 'cocotbext', 'verilator', 'filelock', 'platformdirs']));"
        "sys.exit(main())"
    )
    arguments = ["simulate", "frame.npy", "--lut", pco_lut_file, "-o", "codes.npy"]
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments],
        env={**os.environ, "PATH": os.devnull},
        capture_output=True,
        text=True,
        check=True,
    )
    (line,) = done.stderr.splitlines()
    assert "falling back to Amaranth's simulator" in line and "isonoise[sim]" in line
    assert np.array_equal(np.load("codes.npy"), pco_lut.forward[FRAME])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["-o", "frame.npy"], "also an input"),
        (["-o", "codes.jpg"], "codes.jpg"),
        (["--waveform", "w.fst"], "VCD"),
        (["--core", "expand", "--waveform", "w.vcd"], "does not fit in 8 bits"),
        (["--core", "sqrt"], "Eq. 26"),
        (["--lanes", 33], "lanes"),
        (["--frames", 0], "--frames"),
        (["--baud", 9600], "--serial"),
        (["--serial", "port", "--waveform", "w.vcd"], "--serial"),
        (["--simulator", "icarus"], "iverilog"),
        (["--simulator", "verilator", "-o", "codes.npy"], "C++ compiler"),
        (["--simulator", "amaranth", "--verilog", "core.v"], "cannot run a Verilog file"),
    ],
)
def test_bad_input_leaves_nothing(flags, cause, command, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", os.devnull)
    monkeypatch.delenv("CXX", raising=False)
    before = set(tmp_path.iterdir())
    assert command("frame.npy", *flags).refused(cause)
    assert set(tmp_path.iterdir()) == before


def test_encoded_codes_must_meet_their_own_table(cli, pco_lut_file, tmp_path):
    np.save(tmp_path / "frame.npy", np.full((4, 4), 500, np.uint16))
    cli("encode", tmp_path / "frame.npy", "--lut", pco_lut_file, "-o", tmp_path / "codes.tif")
    cli("lut", "--camera", "emva-ccd12", "-o", tmp_path / "other.json")
    arguments = (tmp_path / "codes.tif", "--core", "expand", "--lut", tmp_path / "other.json")
    cli("simulate", *arguments).refused("carries table")
