"""Simulated cameras, whose true figures are known."""

import numpy as np
import pytest

from isonoise import Camera
from isonoise.estimation import estimate_noise

CAMERA = Camera(gain=2.0, dark_noise=4.0, dark_level=100.0)


def shoot(light, top=4000, seed=0, camera=CAMERA):
    return camera.sample(camera.dark_level + top * light, seed)


def rms(errors):
    """One frame of this size scatters by 1 % to 2 %, so accuracy is judged over a few."""
    return np.sqrt(np.mean(np.square(errors)))


def digitize(signal):
    return np.rint(signal).clip(0, 65535).astype(np.uint16)


@pytest.mark.parametrize("snr_db", [15, 22, 30])
@pytest.mark.parametrize("kind", ["discs", "cloth", "camera", "astronaut"])
def test_textured_scenes_give_the_gain_within_3_percent(scene, kind, snr_db):
    # The paper's mix: 77 % photon noise, and the SNR of its Eq. 9.
    light = scene(kind) / scene(kind).mean()
    electrons = 10 ** (snr_db / 10) / 0.77 / np.mean(light**2)
    camera = Camera(2.0, 2.0 * np.sqrt(electrons * 0.23 / 0.77), 500.0)
    frames = [shoot(light, 2 * electrons, [snr_db, seed], camera) for seed in range(3)]
    found = [estimate_noise(frame, dark_level=500) for frame in frames]
    assert rms([each.gain.value / 2 - 1 for each in found]) < 0.03
    assert rms([each.dark_noise.value / camera.dark_noise - 1 for each in found]) < 0.05
    assert {(each.method, each.shift, each.saturation_level) for each in found} == {
        ("blocks", 0, None)
    }


@pytest.mark.parametrize(
    "camera",
    [
        Camera(0.025, 0.6, 3, bits=8),
        Camera(0.28, 3.1, 15, bits=12),
        Camera(0.9, 2.0, 0, bits=14),
        Camera(25.0, 8.0, 400, bits=16),
    ],
    ids=lambda camera: f"{camera.bits} bits",
)
def test_any_camera_even_if_it_clips_at_both_ends(scene, camera):
    frame = shoot(scene("ramp") - 0.02, 1.3 * 2**camera.bits, camera=camera)
    found = estimate_noise(frame, dark_level=camera.dark_level, bits=camera.bits)
    assert found.gain.value == pytest.approx(camera.gain, rel=0.03)
    assert found.camera().bits == camera.bits


@pytest.mark.parametrize("frames", [1, 2])
def test_the_intervals_cover_and_are_no_wider_than_needed(scene, frames):
    light, rng, misses, covered = scene("discs", 256), np.random.default_rng(1), [], []
    for _ in range(60):
        gain = 10 ** rng.uniform(-0.7, 1)
        camera = Camera(gain, gain * rng.uniform(4, 10), 100 * gain)
        stack = [shoot(light, 500 * gain, rng, camera) for _ in range(frames)]
        found = estimate_noise(stack, dark_level=camera.dark_level)
        misses.append((found.gain.value - gain) / (found.gain.high - found.gain.value))
        noise = np.hypot(camera.dark_noise, 12**-0.5)
        covered.append(found.dark_noise.low <= noise <= found.dark_noise.high)
    # 95 % of 60 is 57, give or take 1.7.
    assert np.sum(np.abs(misses) <= 1) >= 53 and sum(covered) >= 53
    assert np.std(misses) > 0.3


@pytest.mark.parametrize(
    "bend",
    [
        lambda over: 200 * np.tanh(over / 200),
        lambda over: 1500 * np.tanh(over / 1500),
        lambda over: 1000 * (1 - np.exp(-over / 1000)),
        lambda over: 0.7 * over,
    ],
    ids=["abrupt", "gentle", "exponential", "kink"],
)
@pytest.mark.parametrize("kind", ["discs", "camera"])
def test_a_quarter_of_the_frame_may_saturate_softly(scene, kind, bend):
    errors = []
    for seed in range(3):
        frame = shoot(scene(kind), seed=seed).astype(float)
        knee = np.quantile(frame, 0.75)
        bent = np.minimum(frame, knee) + bend((frame - knee).clip(0))
        errors.append(estimate_noise(digitize(bent)).gain.value / 2 - 1)
    assert rms(errors) < 0.03


def test_saturation_is_reported_where_it_starts(scene):
    frame = shoot(scene("ramp")).astype(float)
    bent = np.minimum(frame, 3000) + 400 * np.tanh((frame - 3000).clip(0) / 400)
    assert 2500 < estimate_noise(digitize(bent)).saturation_level < 3100


def test_hot_pixels_and_line_patterns_do_not_count(scene):
    rng = np.random.default_rng(2)
    frame = shoot(scene("discs"), 1000) + rng.normal(0, 10, (512, 1)) + rng.normal(0, 10, 512)
    frame[rng.random(frame.shape) < 0.002] += 3000
    assert estimate_noise(digitize(frame)).gain.value == pytest.approx(2.0, rel=0.03)


def test_a_fixed_pattern_is_kept_out_of_the_gain(scene):
    light = scene("ramp") * np.random.default_rng(3).normal(1, 0.01, (512, 512))
    single = estimate_noise(shoot(light, 30000), dark_level=100)
    assert single.prnu_percent == pytest.approx(1.0, rel=0.1)
    assert single.gain.value == pytest.approx(2.0, rel=0.08)  # a plain line gives 3.1
    pair = estimate_noise([shoot(light, 30000, seed) for seed in (1, 2)])
    assert pair.gain.value == pytest.approx(2.0, rel=0.02) and pair.prnu_percent is None


def test_differences_see_through_texture_that_defeats_one_frame(scene):
    light = scene("ramp") * np.random.default_rng(4).uniform(0.5, 1, (512, 512))
    stack = np.stack([shoot(light * 0.998**seed, seed=seed) for seed in range(4)])  # it bleaches
    found = estimate_noise(stack)
    assert (found.method, found.frames) == ("differences", 4)
    assert found.gain.value == pytest.approx(2.0, rel=0.03)


def test_unlike_and_repeated_frames_are_taken_singly(scene):
    first = shoot(scene("ramp"))
    found = estimate_noise(iter([first, first, shoot(scene("discs").T, seed=1)]))
    assert (found.method, found.frames) == ("blocks", 2)
    assert found.gain.value == pytest.approx(2.0, rel=0.02)


def test_a_long_stream_is_thinned_evenly(monkeypatch):
    monkeypatch.setattr("isonoise.estimation.frames.survey._MAX_BLOCKS", 1024)
    flats = (shoot(np.full((256, 256), 0.8**step), seed=step) for step in range(12))
    found = estimate_noise(flats)
    assert found.level_range == pytest.approx((100 + 4000 * 0.8**11, 4100), rel=0.01)
    assert found.gain.value == pytest.approx(2.0, rel=0.05)


@pytest.mark.parametrize("gamma", [0.3, 0.5, 1.0])
def test_gamma_is_fitted_or_given(scene, gamma):
    signal = 4000 * scene("ramp")
    variance = 25 + 1e4 * (signal / 4000) ** (2 * gamma)
    frame = digitize(np.random.default_rng(5).normal(200 + signal, variance**0.5))
    fitted = estimate_noise(frame, dark_level=200, gamma=None)
    assert fitted.gamma.low < gamma < fitted.gamma.high < gamma + 0.05
    given = estimate_noise(frame, dark_level=200, gamma=gamma)
    assert given.scale == pytest.approx(1e4 / 4000 ** (2 * gamma), rel=0.03)
    curve = fitted.camera().variance_curve
    assert curve.variance(2200) == pytest.approx(25 + 1e4 * 0.5 ** (2 * gamma), rel=0.03)


def test_bayer_planes_are_found_and_kept_apart(scene):
    filters = np.tile([[0.5, 1.0], [1.0, 0.7]], (256, 256))
    frame = shoot(scene("camera") * filters)
    found = estimate_noise(frame)
    assert len(found.plane_gains) == 4 and not found.warnings
    assert found.gain.value == pytest.approx(2.0, rel=0.03)

    balanced = estimate_noise(digitize(100 + (frame - 100.0) / filters), bayer=True)
    gains = [gain.value for gain in balanced.plane_gains.values()]
    assert gains == pytest.approx([4, 2, 2, 2 / 0.7], rel=0.08)
    assert balanced.gain.value == min(gains) and "differ in gain" in balanced.warnings[0]


@pytest.mark.parametrize(
    ("bits", "pad"), [(12, lambda v: 0), (14, lambda v: 3), (12, lambda v: v >> 8)]
)
def test_bits_shifted_to_the_top_are_noticed(scene, bits, pad):
    native = shoot(scene("ramp"), 0.9 * 2**bits, camera=Camera(0.3, 3, 20, bits=bits))
    frame = native << (16 - bits) | pad(native)
    frame[0, :14] = np.arange(14)  # a time stamp
    found = estimate_noise(frame)
    assert found.shift == 16 - bits
    assert found.gain.value == pytest.approx(0.3 * 2**found.shift, rel=0.03)
