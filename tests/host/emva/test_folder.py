import numpy as np
import pytest
from pytest import approx

from isonoise_host.emva import open_series
from isonoise_host.images import RawFormat, write_image


def save(folder, pairs, layout):
    for kind, steps in pairs.items():
        for step, pair in enumerate(steps):
            for index, frame in enumerate(pair):
                words = {"n": 2 * step + index, "ms": 2.5 + 5 * step, "ab": "ab"[index]}
                words |= {"letter": "b" if kind == "flat" else "d", "shuffled": step * 7 % 12}
                name = layout.format(kind=kind, step=step, index=index, **words)
                write_image(folder / f"{name}.npy", frame)


def assert_steps_are(sweep, pairs):
    unsaturated = np.array(pairs["flat"][:10], float)
    assert sweep.mean[:10] == approx(unsaturated.mean(axis=(1, 2, 3)))
    assert sweep.variance[:10] == approx(np.diff(unsaturated, axis=1).var(axis=(1, 2, 3)) / 2)
    assert sweep.dark_variance == approx(9.08, rel=0.1)
    assert (sweep.bits, sweep.saturates, sweep.photons) == (12, True, None)


@pytest.mark.parametrize(
    "layout",
    [
        "{kind}_{step:02}_{index}",
        "{kind}{step}{ab}",
        "{kind}_{shuffled}_{ab}",
        "{letter}_{step:03}_snap_{index:03}",
        "{kind}s/{step}/img ({index})",
        "{kind}s/{step}_{ab}",
        "{kind}_{n:04}",
        "{kind}_{ab}_{step}",
        "{kind}{index}_{shuffled}",
        "Run 2/{step}_{index}_{kind}",
    ],
)
def test_pairs_are_found_however_they_are_named(tmp_path, pairs, layout):
    save(tmp_path, pairs, layout)
    sweep = open_series(tmp_path).sweep()
    assert_steps_are(sweep, pairs)
    assert sweep.light is None


@pytest.mark.parametrize(
    "layout",
    ["{kind}_{ms}ms_{index}", "{kind}_{ms}ms{ab}", "{kind}/{ms} ms/{n}", "{n}_{kind}_{ms}ms"],
)
def test_exposure_times_come_from_the_names(tmp_path, pairs, layout):
    save(tmp_path, pairs, layout)
    sweep = open_series(tmp_path).sweep()
    assert_steps_are(sweep, pairs)
    assert sweep.light == approx(2.5e6 + 5e6 * np.arange(12))
    assert sweep.dark_mean == approx(np.mean(pairs["dark"], axis=(1, 2, 3)))


def test_a_file_may_hold_a_whole_pair(tmp_path, pairs):
    for step, pair in enumerate(pairs["flat"]):
        write_image(tmp_path / f"flat{step}.tif", pair)
    write_image(tmp_path / "bias.tif", np.concatenate(pairs["dark"]))
    sweep = open_series(tmp_path).sweep()
    assert_steps_are(sweep, pairs)
    assert sweep.dark_stack.frames == 24


@pytest.mark.parametrize("steps", [(2, 6), (6, 7), (1, 4, 8)])
def test_files_of_pairs_whose_names_would_pair_them(tmp_path, pairs, steps):
    for number, step in enumerate(steps, 1):
        write_image(tmp_path / f"flat_{number}.tif", pairs["flat"][step])
    write_image(tmp_path / "dark.tif", pairs["dark"][0])
    means = [np.mean(pairs["flat"][step]) for step in steps]
    assert open_series(tmp_path).sweep().mean == approx(means)


def test_files_of_one_level_stay_one_capture(tmp_path, pairs):
    for number, pair in enumerate([pairs["flat"][4], pairs["flat"][4][:, ::-1]]):
        write_image(tmp_path / f"flat_{number}.tif", pair)
    write_image(tmp_path / "dark.tif", pairs["dark"][0])
    assert [capture.dark for capture in open_series(tmp_path).captures] == [False, True]


def test_headerless_files(tmp_path, pairs):
    for kind, steps in pairs.items():
        for step, pair in enumerate(steps):
            pair.tofile(tmp_path / f"{kind}{step}.raw")
    assert_steps_are(open_series(tmp_path, raw=RawFormat((48, 64), "uint16")).sweep(), pairs)


@pytest.mark.parametrize(
    ("removed", "cause"),
    [
        ("*", "no descriptor and no images"),
        ("dark*", "no dark frames"),
        ("flat*", "only dark frames"),
        ("flat_4_1*", "flat_4_0.npy is the only frame at its level"),
    ],
)
def test_refusals(tmp_path, pairs, removed, cause):
    save(tmp_path, pairs, "{kind}_{step}_{index}")
    for path in tmp_path.glob(removed):
        path.unlink()
    with pytest.raises(ValueError, match=cause):
        open_series(tmp_path)
