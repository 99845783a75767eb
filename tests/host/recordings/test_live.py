"""Recordings that grow frame by frame: version 3."""

import json
import zlib
from pathlib import Path

import numpy as np
import pytest
import tifffile

from isonoise import Camera, InputError, equalize
from isonoise.ljpeg import LosslessJpeg
from isonoise_host.files.kinds import Kind
from isonoise_host.files.outputs import Outputs
from isonoise_host.images import open_image, read_image
from isonoise_host.recordings import open_recording, read_recording
from isonoise_host.recordings.live import LiveRecording

SAMPLE = Path(__file__).parents[1] / "samples" / "recording-v3.tif"
LEVELS = np.arange(4 * 6 * 9).reshape(4, 6, 9).astype(np.uint16) + 20
LUTS = [equalize(Camera(gain, 2, 20, bits=8), out_bits=5) for gain in (0.5, 0.2)]
USED, NUMBERS = [0, 0, 1, 0], [0, 1, 4, 5]
EXPECTED = np.array([LUTS[n].decode(LUTS[n].encode(f)) for n, f in zip(USED, LEVELS, strict=True)])


def write(path, bound=10**6, raw=False):
    """Returns the file's content after each frame."""
    outputs, states = Outputs(announce=print), []
    outputs.claim(path, Kind.IMAGE)
    with LiveRecording(outputs, path, "camera:1288", (6, 9), bound) as file:
        for levels, used, number in zip(LEVELS, USED, NUMBERS, strict=True):
            if raw:
                file.add_raw(number, levels)
            else:
                content = LosslessJpeg(5, (6, 9)).encode(LUTS[used].encode(levels), number, 0)
                file.add_coded(number, content, LUTS[used])
            states.append(path.read_bytes())
    return states


@pytest.mark.parametrize("bound", [10**6, None])
def test_each_frame_decodes_with_its_own_table(tmp_path, bound):
    write(tmp_path / "run.tif", bound)
    assert np.array_equal(read_recording(tmp_path / "run.tif"), EXPECTED)
    with tifffile.TiffFile(tmp_path / "run.tif") as tiff:  # as the docs say, without isonoise
        assert tiff.is_bigtiff == (bound is None)
        for page, expected in zip(tiff.pages, EXPECTED, strict=True):
            if 65300 in page.tags:
                record = json.loads(zlib.decompress(page.tags[65300].value))
            inverse = np.cumsum(record["lut"]["inverse"]).cumsum()
            assert record["version"] == 3 and np.array_equal(inverse[page.asarray()], expected)


def test_the_stored_sample_opens():
    with open_recording(SAMPLE) as recording:
        assert recording.metadata["frame_numbers"] == NUMBERS
        assert np.array_equal(list(recording), EXPECTED)


def test_no_single_table_passes_for_all(cli, tmp_path):
    write(path := tmp_path / "run.tif")
    with open_recording(path) as recording, pytest.raises(InputError, match="holds 2 tables"):
        assert [recording.lut_of(n) for n in range(4)] == [LUTS[n] for n in USED]
        recording.lut.decode(recording.codes(2))
    with pytest.raises(InputError, match=f"carries table {LUTS[1].checksum}"):
        open_recording(path, LUTS[0])
    assert cli("info", path, "--extract-lut", tmp_path / "lut.json").refused("holds 2 tables")
    tables = cli("info", path, "--json").json["tables"]
    assert [each["from_frame"] for each in tables] == [0, 2, 3]
    outcome = cli("decode", path, "-o", tmp_path / "levels.tif")
    assert "frames are missing, 2 in all: between 1 and 4" in outcome.err
    assert np.array_equal(read_image(tmp_path / "levels.tif"), EXPECTED)


@pytest.mark.parametrize("raw", [False, True])
def test_a_process_that_ends_at_any_byte_leaves_the_frames_before(tmp_path, raw):
    *_, before, after = write(path := tmp_path / "run.tif", raw=raw)
    read, expected = (read_image, LEVELS) if raw else (read_recording, EXPECTED)
    for size in [*range(len(before), len(after), 13), len(after)]:
        path.write_bytes(before + after[len(before) : size])
        assert np.array_equal(read(path), expected[:3])


def test_a_file_that_is_cut_gives_its_whole_frames_with_a_warning(tmp_path):
    *_, before, after = write(path := tmp_path / "run.tif")
    for content in (
        after[: len(before)],
        after[:-3],
        after[: len(before)].ljust(len(after), b"\0"),
    ):
        path.write_bytes(content)
        with open_image(path, codes=True) as stack:
            assert "cut short after 3 frames" in stack.warnings[0]
        assert np.array_equal(read_recording(path), EXPECTED[:3])


def test_no_flipped_bit_gives_a_wrong_pixel_unnoticed(tmp_path):
    content = write(path := tmp_path / "run.tif")[-1]
    for at in range(0, len(content), 3):
        path.write_bytes(content[:at] + bytes([content[at] ^ 1 << at % 8]) + content[at + 1 :])
        try:
            with open_recording(path) as recording:
                frames, warnings = list(recording), recording._warnings
        except InputError:
            continue
        assert np.array_equal(frames, EXPECTED[: len(frames)])
        assert len(frames) == 4 or "cut short" in str(warnings)


def test_a_raw_frame_has_a_checksum_too(cli, tmp_path):
    content = write(path := tmp_path / "raw.tif", raw=True)[-1]
    at = content.index(LEVELS[2].tobytes())
    path.write_bytes(content[:at] + b"?" + content[at + 1 :])
    outcome = cli("info", path)
    assert outcome.code == 1 and "frame 2 fails its checksum" in outcome.err


def test_a_raw_recording_can_be_encoded(cli, pco_lut_file, tmp_path):
    write(tmp_path / "raw.tif", raw=True)
    assert np.array_equal(tifffile.imread(tmp_path / "raw.tif"), LEVELS)
    cli("encode", tmp_path / "raw.tif", "--lut", pco_lut_file, "-o", tmp_path / "codes.tif")
    with open_recording(tmp_path / "codes.tif") as recording:
        recording.check()
        assert (recording.axes, recording.metadata["frame_numbers"]) == ("TYX", NUMBERS)
