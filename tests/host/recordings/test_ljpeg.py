"""Lossless JPEG in files: the library's, and the bytes that the coder core writes."""

import numpy as np
import pytest
import rawpy
import tifffile

from isonoise import SqrtCurve, catalog, equalize
from isonoise.ljpeg import LosslessJpeg
from isonoise_hdl import CoreConfig
from isonoise_host import save_lut
from isonoise_host.files.kinds import Kind, kind_of
from isonoise_host.files.outputs import Outputs
from isonoise_host.images import read_image
from isonoise_host.recordings import decode_file, decode_files, encode_file, read_recording
from isonoise_host.recordings.simulated import CoreRun

SIZE = (40, 50)


def libraw(path):
    with rawpy.imread(str(path)) as raw:
        return raw.raw_image.reshape(*SIZE, -1)[..., 0].copy()


@pytest.fixture(params=[4, 8, 10, 12], scope="module")
def lut(request):
    return equalize(catalog.PCO_EDGE, out_bits=request.param)


@pytest.mark.parametrize("bayer", [None, "GRBG"])
def test_encode_gives_a_compressed_dng_and_tiff(tmp_path, expose, lut, bayer):
    frames = expose(3, *SIZE)
    np.save(tmp_path / "stack.npy", frames)
    np.save(tmp_path / "frame.npy", frames[0])
    encode_file(tmp_path / "stack.npy", tmp_path / "a.tif", lut, compression="ljpeg")
    encode_file(tmp_path / "frame.npy", tmp_path / "a.dng", lut, compression="ljpeg", bayer=bayer)
    codes = lut.encode(frames)
    assert np.array_equal(tifffile.imread(tmp_path / "a.tif"), codes)
    assert np.array_equal(read_recording(tmp_path / "a.tif"), lut.decode(codes))
    assert np.array_equal(read_recording(tmp_path / "a.dng"), lut.decode(codes[0]))
    assert np.array_equal(libraw(tmp_path / "a.dng"), lut.decode(codes[0]))
    with tifffile.TiffFile(tmp_path / "a.dng") as tiff:
        assert tiff.pages[0].compression == 7


@pytest.mark.parametrize("bayer", [False, True])
@pytest.mark.parametrize("suffix", ["jpg", "tif", "dng"])
def test_the_coders_bytes_go_into_a_file_unchanged(tmp_path, expose, lut, bayer, suffix):
    frame, path = expose(*SIZE), tmp_path / f"a.{suffix}"
    codes = lut.encode(frame)
    file = LosslessJpeg(lut.out_bits, SIZE, bayer).encode(codes, 0, CoreConfig(lut).table_crc)
    outputs = Outputs(announce=print)
    outputs.claim(path, Kind.IMAGE)
    CoreRun(codes=codes, lut=lut, levels=frame, source="a").save_coded(outputs, path, [file])
    assert file in path.read_bytes()
    assert np.array_equal(read_recording(path, lut), lut.decode(codes))
    if suffix == "dng":
        assert np.array_equal(libraw(path), lut.decode(codes))
    elif suffix == "tif":
        assert np.array_equal(tifffile.imread(path), codes)


@pytest.fixture
def stream(expose, pco_lut):
    """The codes of four frames, and their files. A frame's number holds a whole start marker."""
    codes, jpeg = pco_lut.encode(expose(4, *SIZE)), LosslessJpeg(8, SIZE)
    crc = CoreConfig(pco_lut).table_crc
    return codes, [jpeg.encode(frame, 0xFFD8FFE9 + n, crc) for n, frame in enumerate(codes)]


def test_a_jpg_decodes_only_with_the_table_that_it_names(cli, stream, pco_lut_file, tmp_path):
    path, back, other = tmp_path / "a.jpg", tmp_path / "back.tif", tmp_path / "other.json"
    path.write_bytes(stream[1][0])
    save_lut(equalize(catalog.PCO_EDGE, 0.6), other)
    (crc,) = cli("info", pco_lut_file, "--json").json["table_crcs"]
    assert cli("info", path, "--json").json["table_crc"] == crc
    assert cli("decode", path, "-o", back).refused(f"CRC {crc}")
    assert cli("decode", path, "--lut", other, "-o", back).refused(f"CRC {crc}")
    assert cli("encode", path, "--lut", other, "-o", back).refused("already encoded")
    assert cli("decode", path, "--lut", pco_lut_file, "-o", back).err == ""


def test_the_square_root_core_has_a_name_of_its_own(tmp_path):
    lut = SqrtCurve(85, 0).to_lut()
    file = LosslessJpeg(8, (1, 2)).encode([[3, 4]], 0, CoreConfig(lut, "sqrt").table_crc)
    (tmp_path / "a.jpg").write_bytes(file)
    assert np.array_equal(read_recording(tmp_path / "a.jpg", lut), lut.decode([[3, 4]]))


@pytest.mark.parametrize("kept", [20, 60, 300])
def test_a_stream_gives_its_whole_frames_and_names_the_others(tmp_path, stream, pco_lut, kept):
    (codes, files), path = stream, tmp_path / "a.jpg"
    broken = LosslessJpeg(8, SIZE).encode_broken(codes[1].ravel()[:99])
    path.write_bytes(b"".join([files[0], broken, files[2], files[3][:kept]]))
    left_out, missing = decode_file(path, tmp_path / "a.tif", pco_lut).warnings
    assert left_out.startswith("2 of its 4 frames are not whole") and "1 in all" in missing
    assert np.array_equal(read_image(tmp_path / "a.tif"), pco_lut.decode(codes[[0, 2]]))


def flipped(file, at):
    return file[:at] + bytes([file[at] ^ 1]) + file[at + 1 :]


DAMAGE = {
    **{f"cut after {n}": lambda file, n=n: file[:n] for n in (1, 8, 15, 40, 76, 200)},
    "its start lost": lambda file: file[100:],
    "a packet lost": lambda file: file[:200] + file[264:],
    "a packet twice": lambda file: file[:264] + file[200:],
    "no scan": lambda file: file[:80] + file[-2:],
    **{f"a bit of byte {n}": lambda file, n=n: flipped(file, n) for n in (15, 21, 29, 30, 31, 50)},
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_frame_costs_no_other(tmp_path, stream, pco_lut, damage):
    (codes, files), path = stream, tmp_path / "a.jpg"
    path.write_bytes(files[0] + DAMAGE[damage](files[1]) + files[2] + files[3])
    assert "1 of its 4 frames" in decode_file(path, tmp_path / "a.tif", pco_lut).warnings[0]
    assert np.array_equal(read_image(tmp_path / "a.tif"), pco_lut.decode(codes[[0, 2, 3]]))


def test_a_receiver_that_joins_late_and_writes_whole_beats(tmp_path, stream, pco_lut):
    (codes, files), path = stream, tmp_path / "capture.bin"
    path.write_bytes(b"".join(file + bytes(-len(file) % 8) for file in files)[100:] + bytes(512))
    (warning,) = decode_file(path, tmp_path / "a.tif", pco_lut).warnings
    assert warning.startswith("1 of its 4 frames")
    assert np.array_equal(read_image(tmp_path / "a.tif"), pco_lut.decode(codes[1:]))
    assert kind_of(path, Kind.BITSTREAM) is Kind.IMAGE
    (tmp_path / "a.tif").unlink()
    assert decode_files([tmp_path], tmp_path / "levels", lut=pco_lut).reports[0].source == path


def test_every_gap_counts_and_any_huffman_table_passes(tmp_path, stream, pco_lut):
    jpeg = LosslessJpeg(8, SIZE, predictor=1, code_lengths=(2, 1, 3, 4, 5, 6, 7, 8, 9))
    path, crc = tmp_path / "a.jpg", CoreConfig(pco_lut).table_crc
    path.write_bytes(b"".join(jpeg.encode(stream[0][0], n, crc) for n in (0, 2, 900, 0)))
    gaps, reset = decode_file(path, tmp_path / "a.tif", pco_lut).warnings
    assert gaps.endswith("898 in all: between 0 and 2, between 2 and 900")
    assert reset.endswith("0 follows 900")


def test_lost_frames_a_lone_broken_one_and_a_change_of_table(tmp_path, stream, pco_lut):
    (codes, files), path, jpeg = stream, tmp_path / "a.jpg", LosslessJpeg(8, SIZE)
    path.write_bytes(files[0] + files[2])
    assert "frames are missing" in decode_file(path, tmp_path / "a.tif", pco_lut).warnings[0]
    for content, cause in (
        (jpeg.encode_broken(codes[0].ravel()[:99]), "no whole frame"),
        (files[0] + jpeg.encode(codes[1], 7, table_crc=1), f"number 7.* -c {len(files[0])} "),
    ):
        path.write_bytes(content)
        with pytest.raises(ValueError, match=cause):
            read_recording(path, pco_lut)
