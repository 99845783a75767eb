"""`isonoise camera`, with real frames, hard frames, and a sensor of known gain."""

import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

from isonoise import Camera, equalize
from isonoise_host import load_camera, load_lut, save_lut
from isonoise_host.recordings import open_recording, read_recording
from isonoise_host.udp import SimulatedCamera, record_udp

PAGE = Path(__file__).parents[3] / "docs" / "camera.md"


@pytest.mark.slow
def test_the_commands_of_the_docs_page(cli, data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = data / "scmos_acsn" / "TIRF_200Hz.tif"
    (tmp_path / source.name).symlink_to(source)
    block = re.search(r"```sh\n(.*?)```", PAGE.read_text(), re.S)[1]
    lines = [line.split("#")[0].split() for line in block.splitlines() if line[:9] == "isonoise "]
    make, run, *others = (line[1:] for line in lines)
    assert cli(*make).code == 0
    command = [sys.executable, "-m", "isonoise_host", *run[:-2], "0"]  # for "1288 &"
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            address = process.stdout.readline().split()[1]
            for words in others:
                assert cli(*(word.replace("127.0.0.1:1288", address) for word in words)).code == 0
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    lut, frames = load_lut("lut.json"), tifffile.imread(source)
    assert np.array_equal(tifffile.imread("levels.tif"), lut.decode(lut.encode(frames)))
    assert frames.nbytes / Path("run.tif").stat().st_size > 7


@pytest.mark.slow
def test_calibrating_through_raw_mode_finds_the_gain(cli, tmp_path):
    """A 12-bit sensor, whose camera starts with a table that is wrong for it."""
    rng, gain = np.random.default_rng(1), 0.43
    signals = np.repeat([0, 300, 1000, 3000, 6000], 2)[:, None, None]
    electrons = rng.poisson(signals, (10, 128, 128)) + rng.normal(0, 7, (10, 128, 128))
    frames = np.rint(gain * electrons + 60).astype(np.uint16)
    with SimulatedCamera(frames, equalize(Camera(2, 4, 100, bits=12))) as camera:
        assert (
            cli("record", camera.address, "--raw", "--frames", 10, "-o", tmp_path / "a.tif").code
            == 0
        )
        (tmp_path / "steps").mkdir()
        for step, pair in enumerate(tifffile.imread(tmp_path / "a.tif").reshape(5, 2, 128, 128)):
            tifffile.imwrite(tmp_path / "steps" / f"{'flat' if step else 'dark'}_{step}.tif", pair)
        assert cli("measure", tmp_path / "steps", "-o", tmp_path / "camera.json").code == 0
        assert cli("load", tmp_path / "camera.json", "--udp", camera.address).code == 0
        record_udp(camera.address, tmp_path / "run.tif", 10)
    assert load_camera(tmp_path / "camera.json").gain == pytest.approx(gain, rel=0.02)
    with open_recording(tmp_path / "run.tif") as recording:
        lut = recording.lut
        assert lut.bits == 12 and lut.camera.gain == pytest.approx(gain, rel=0.02)
        assert np.array_equal(list(recording), lut.decode(lut.encode(frames)))


@pytest.mark.slow
def test_frames_that_the_link_cannot_carry_are_dropped_whole_and_counted(pco_lut, tmp_path):
    frames = np.random.default_rng(1).choice([0, 65535], (3, 64, 1024)).astype(np.uint16)
    with SimulatedCamera(frames, pco_lut) as camera:
        done = record_udp(camera.address, tmp_path / "run.tif", 3)
    with open_recording(tmp_path / "run.tif") as recording:
        played = frames[np.array(recording.metadata["frame_numbers"]) % 3]
        assert np.array_equal(list(recording), pco_lut.decode(pco_lut.encode(played)))
    assert done.left_out == done.status.dropped + done.status.cut > 0
    assert done.status.period > 1 and "could not carry" in done.warnings[0]


@pytest.mark.slow
def test_the_link_is_used_to_within_a_few_percent(pco_lut, tmp_path):
    """It has room for 4.7 bits a pixel, and this frame is over thirty times the packet buffer."""
    codes = np.rint(np.random.default_rng(1).normal(128, 2.6, (1, 512, 4096))).astype(np.uint8)
    with SimulatedCamera(pco_lut.decode(codes), pco_lut) as camera:
        done = record_udp(camera.address, tmp_path / "run.tif", 1)
    assert 8 * done.bytes / codes.size > 4.6 and (done.left_out, done.status.period) == (0, 1)


@pytest.mark.slow
def test_the_test_pattern_has_the_noise_of_its_table(tmp_path):
    with SimulatedCamera() as camera:
        done = record_udp(camera.address, tmp_path / "run.tif", 2)
    with open_recording(tmp_path / "run.tif") as recording:
        difference = recording.codes(0).astype(int) - recording.codes(1)
        expected = np.sqrt(recording.lut.sigma_h**2 + 1 / 12)
    assert difference.std() / np.sqrt(2) == pytest.approx(expected, rel=0.02)
    assert (done.left_out, done.status.clipped_low, done.status.clipped_high) == (0, 0, 0)


@pytest.mark.slow
@pytest.mark.parametrize("size", [(1, 1), (3, 8192)])
def test_the_smallest_and_the_widest_frames(pco_lut, tmp_path, size):
    frames = pco_lut.camera.sample(np.full((2, *size), 5000), 1)
    with SimulatedCamera(frames, pco_lut) as camera:
        record_udp(camera.address, tmp_path / "run.tif", 2)
        record_udp(camera.address, tmp_path / "raw.tif", 2, raw=True)
    assert np.array_equal(
        read_recording(tmp_path / "run.tif"), pco_lut.decode(pco_lut.encode(frames))
    )
    assert np.array_equal(tifffile.imread(tmp_path / "raw.tif"), frames)


def test_a_single_frame_needs_no_list(scene, pco_lut, tmp_path):
    with SimulatedCamera(scene[0], pco_lut) as camera:
        record_udp(camera.address, tmp_path / "raw.tif", 2, raw=True)
    assert np.array_equal(tifffile.imread(tmp_path / "raw.tif"), scene[[0, 0]])


def test_bad_input_is_refused_before_anything_is_compiled(cli, pco_lut_file, tmp_path, monkeypatch):
    monkeypatch.setattr("isonoise_host.udp.simulator._compiled", None)
    images = {"wide": (2, 9000), "colour": (4, 4, 3), "bright": (4, 4)}
    for name, shape in images.items():
        np.save(tmp_path / f"{name}.npy", np.full(shape, 5000, np.uint16))
    save_lut(equalize(Camera(1, 2, 30, bits=12)), tmp_path / "twelve.json")
    cli("encode", tmp_path / "bright.npy", "--lut", pco_lut_file, "-o", tmp_path / "codes.tif")
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        for arguments, cause in [
            ([tmp_path / "wide.npy"], "up to 8192x8192"),
            ([tmp_path / "colour.npy"], "grey or Bayer"),
            ([tmp_path / "bright.npy", "--lut", tmp_path / "twelve.json"], "5000"),
            ([tmp_path / "codes.tif"], "already encoded"),
            (["--port", taken.getsockname()[1]], "cannot listen"),
            (["--port", 65536], "--port"),
        ]:
            assert cli("camera", "--port", 0, *arguments).refused(cause)


def test_a_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "liteeth", None)
    assert cli("camera", "--port", 0).refused('pip install "isonoise[camera]"')
