"""Damage, full disks and existing files."""

import json
import shutil
import subprocess
import sys
import zlib
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile

from isonoise import IsonoiseError
from isonoise_host.images import write_image
from isonoise_host.images.tiff.writer import TiffStream
from isonoise_host.recordings import encode_file, read_recording


@pytest.mark.parametrize("compression", ["none", "deflate", "zstd", "best"])
def test_no_flipped_byte_or_cut_gives_wrong_pixels(tmp_path, expose, pco_lut, capfd, compression):
    good, bad = tmp_path / "good.tif", tmp_path / "bad.tif"
    write_image(tmp_path / "a.npy", expose(2, 10, 12))
    encode_file(tmp_path / "a.npy", good, pco_lut, compression=compression)
    content, expected = good.read_bytes(), read_recording(good)
    with tifffile.TiffFile(good) as tiff:
        record = tiff.pages[0].tags[65300]
        inside = range(record.valueoffset, record.valueoffset + record.count)
    rng, harmless = np.random.default_rng(0), 0
    places = [place for place in range(len(content)) if place not in inside or place % 40 == 0]
    for place in places:
        flipped = bytearray(content)
        flipped[place] ^= 1 << rng.integers(8)
        for damaged in (flipped, content[:place])[: 1 + (place % 5 == 0)]:
            bad.write_bytes(damaged)
            try:
                np.testing.assert_array_equal(read_recording(bad), expected, strict=True)
                harmless += 1
            except ValueError as error:
                assert "bad.tif" in str(error)
    assert harmless < len(places) / 3  # padding, and tags that decoding does not use
    assert capfd.readouterr().err == ""


def test_the_damaged_frame_is_named_and_nothing_is_written(cli, encode, stack_file, tmp_path):
    codes = tmp_path / "codes.tif"
    encode(stack_file, "--compression", "none", "-o", codes)
    tifffile.memmap(codes)[3, 5, 5] ^= 1
    before = sorted(tmp_path.iterdir())
    assert cli("decode", codes, "-o", tmp_path / "back.tif").refused("frame 3 fails its checksum")
    assert cli("info", codes).refused("frame 3 fails its checksum")
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 4}, "upgrade isonoise"),
        ({"shape": [10**9, 40, 50]}, "now holds 5x40x50"),
        ({"lut": {}}, "not an isonoise-lut"),
        ({"frame_crc32": None}, "incomplete"),
    ],
)
def test_a_record_that_this_release_cannot_use(cli, encode, stack_file, tmp_path, change, cause):
    encode(stack_file, "-o", tmp_path / "codes.tif")
    with tifffile.TiffFile(tmp_path / "codes.tif", mode="r+") as tiff:
        tag = tiff.pages[0].tags[65300]
        record = json.loads(zlib.decompress(tag.value)) | change
        tag.overwrite(zlib.compress(json.dumps(record).encode()))
    assert cli("decode", tmp_path / "codes.tif", "-o", tmp_path / "a.npy").refused(cause)


def test_only_force_overwrites_and_never_the_input(encode, stack_file, tmp_path):
    source, target, link = stack_file.read_bytes(), tmp_path / "old.tif", tmp_path / "link.tif"
    target.write_text("old")
    link.symlink_to(stack_file)
    assert encode(stack_file, "-o", target).refused("--force")
    assert target.read_text() == "old"
    for output in (stack_file, link, tmp_path):
        assert encode(stack_file, "-o", output, "--force").refused("is also an input")
    assert encode(stack_file, "-o", target, "--force").code == 0
    assert stack_file.read_bytes() == source


def test_a_write_that_fails_halfway_leaves_the_old_file(stack_file, tmp_path, pco_lut_file):
    (tmp_path / "old.tif").write_text("old")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    limited = (
        "import resource, sys; from isonoise_host.cli.main import main;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); sys.exit(main())"
    )
    arguments = ["encode", stack_file, "--lut", pco_lut_file, "-o", tmp_path / "old.tif", "--force"]
    done = subprocess.run(
        [sys.executable, "-B", "-c", limited, *arguments], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "old.tif: File too large" in done.stderr
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_disk_that_is_too_small_is_refused_at_once(
    cli, encode, stack_file, tmp_path, monkeypatch
):
    encode(stack_file, "-o", tmp_path / "codes.tif")
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=100))
    outcome = cli("decode", tmp_path / "codes.tif", "-o", tmp_path / "back.tif")
    assert outcome.refused("back.tif: No space left on device: it needs 20,000 bytes")


def test_a_file_that_does_not_read_back_never_appears(stack_file, tmp_path, pco_lut, monkeypatch):
    add = TiffStream.add
    spoil = iter([False, False, False, True, False])

    def add_badly(self, strips):
        add(self, [bytes(strip.size) if next(spoil) else strip for strip in strips])

    monkeypatch.setattr(TiffStream, "add", add_badly)
    with pytest.raises(IsonoiseError, match=r"codes\.tif did not read back.*frame 3"):
        encode_file(stack_file, tmp_path / "codes.tif", pco_lut, compression="none")
    assert list(tmp_path.iterdir()) == [stack_file]


def test_a_lack_of_memory_is_no_damage(encode, stack_file, tmp_path, monkeypatch):
    def fail(*args, **kwargs):
        raise MemoryError

    monkeypatch.setattr(tifffile.TiffPage, "asarray", fail)
    assert encode(stack_file, "-o", tmp_path / "a.tif").refused("out of memory")


def test_a_recording_that_is_still_growing(stack_file, tmp_path, pco_lut):
    def grow(done, frames):
        with stack_file.open("ab") as file:
            file.write(b"more")

    with pytest.raises(ValueError, match="changed while it was read"):
        encode_file(stack_file, tmp_path / "codes.tif", pco_lut, progress=grow)
    assert list(tmp_path.iterdir()) == [stack_file]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-o", "a.png"], "name it .tif or .dng"),
        (["-o", "a.dng"], "one grey or Bayer frame"),
        (["-o", "a.dng", "--compression", "best"], "uncompressed"),
        (["-o", "a.tif", "--bayer", "RGGB"], "only a DNG"),
        (["-o", "a.tif", "--format", "dng"], "leave out --format"),
        (["-o", "a.tif", "--threads", "0"], "threads must be"),
        (["-o", "a.tif", "--raw-type", "Mono12p"], "needs --raw-shape"),
        (["-o", "a.tif", "--raw-shape", "big"], "like 960x2560"),
        (["-o", "a.tif", "--raw-shape", "2x2", "--raw-type", "Mono13"], "no raw type"),
        (["missing.tif", "-o", "out"], "no such file"),
    ],
)
def test_bad_arguments(encode, stack_file, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    before = sorted(tmp_path.iterdir())
    assert encode(stack_file, *arguments).refused(cause)
    assert sorted(tmp_path.iterdir()) == before
