import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from isonoise import Camera, DirectLookup, InputError, Lut, catalog, equalize


def is_exact(lut):
    levels = np.arange(2**lut.bits)
    return np.array_equal(DirectLookup(lut.bits, lut.out_bits).encode(lut, levels), lut.forward)


def test_cells_tile_the_levels_at_every_depth():
    for bits in range(8, 17):
        for out_bits in range(4, 13):
            lookup = DirectLookup(bits, out_bits)
            cells = lookup.address(np.arange(2**bits))
            assert cells[0] == 0 and set(np.diff(cells)) == {0, 1}
            assert lookup.address_bits <= out_bits + (out_bits < 6)
            firsts, widths = np.flatnonzero(np.diff(cells, prepend=-1)), np.bincount(cells)
            assert not (firsts % widths).any() and widths.max() == 2**lookup.slot_bits


def test_two_banks_from_16_to_8_bits_fit_one_block_ram_of_512_by_36():
    lookup = DirectLookup()
    assert (2 * 2**lookup.address_bits, 8 + lookup.SLOTS * lookup.slot_bits) == (512, 35)


@pytest.mark.parametrize("camera", catalog.PRESETS.values(), ids=catalog.PRESETS)
def test_the_presets_fit(camera):
    full_scale = 2**camera.bits - 1
    for options in ({}, {"saturation": full_scale - 99}, {"max_level": full_scale / 3}):
        assert is_exact(equalize(camera, **options))


@pytest.mark.parametrize("gain", [0.5, 3, 16])
@pytest.mark.parametrize("read_noise", [0.5, 10])
def test_the_corners_of_gain_and_read_noise_fit(gain, read_noise):
    assert is_exact(equalize(Camera(gain, gain * read_noise, 1000)))


@given(st.lists(st.integers(0, 255) | st.sampled_from([0, 64, 255]), max_size=15))
def test_any_table_is_exact_or_refused(levels):
    lut = Lut.from_thresholds(sorted(levels), bits=8, out_bits=4)
    lookup, origin = DirectLookup(8, 4), min(levels, default=0)
    cells = lookup.address(np.arange(256 - origin))
    rises = [np.ptp(lut.forward[origin:][cells == cell]) for cell in np.unique(cells)]
    assert (lookup.misfit(lut) is None) == (max(rises) <= 3)
    assert lookup.misfit(lut) or is_exact(lut)


def test_a_refusal_names_the_place():
    lut = Lut.from_thresholds([1000, 60000, 60001, 60002, 60003])
    with pytest.raises(InputError, match=r"rises by 4 from level 59880 to 60391.*'search'"):
        DirectLookup().cells(lut)
    assert "16 -> 8 bits, not 12 -> 8" in DirectLookup(12).misfit(lut)


def test_a_table_for_a_narrow_sensor_is_told_its_depth():
    lut = equalize(catalog.PCO_EDGE, max_level=4095)
    with pytest.raises(
        InputError, match=r"'search'.* exceeds 4095, .* bits=12 and a core with slot=16"
    ):
        DirectLookup().cells(lut)
