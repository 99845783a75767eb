"""The one rule for outputs, through every command that writes."""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import tifffile
from astropy.io import fits

from isonoise import catalog, equalize, lab
from isonoise.linearization import fit_linearization
from isonoise_host import load_lut, save_lut
from isonoise_host.cli.main import COMMANDS
from isonoise_host.images import read_image, write_image
from isonoise_host.linearization import save_linearization
from isonoise_host.recordings import encode_file, read_recording
from isonoise_host.rom import export_table

CAMERA = catalog.PCO_EDGE
FRAME = CAMERA.sample(np.tile(np.linspace(100, 9000, 64), (64, 1)), rng=0)
SIMULATE = "simulate frame.tif --lut lut.json --simulator amaranth"

# Each command with OUT where a raw image lies. Those that write an image keep it; others refuse.
REFUSED = [
    "lut --camera pco.edge -o OUT",
    "export lut.json --format csv -o OUT",
    "import table.csv -o OUT",
    "load lut.json --genicam -o OUT",
    "load lut.json --genicam --backup OUT",
    "generate --lut lut.json -o OUT",
    f"{SIMULATE} --waveform OUT",
    "build --board icebreaker --lut lut.json -o OUT",
    "driver -o OUT",
    "demo -o OUT",
    "measure series -o OUT",
    "measure series --offsets OUT",
    "estimate frame.tif --dark-level 96 -o OUT",
    "estimate --dark-level 96 --report OUT frame.tif",
    "linearize sweep.csv -o OUT",
    "linearize sweep.csv --txt OUT",
    "linearize sweep.csv --report OUT",
    "verify --lut lut.json -o OUT",
    "encode frame.tif --lut lut.json -o OUT",
    "decode codes.tif -o OUT",
    "record 127.0.0.1:1288 -o OUT/run.tif",  # it keeps an image: see tests/host/udp
    "info codes.tif --extract-lut OUT",
    "lab analyze frame.tif -o OUT",
    "lab edge frame.tif -o OUT",
    "lab star frame.tif -o OUT",
    "lab compare --lut lut.json -o OUT",
]
KEPT = [
    f"{SIMULATE} -o OUT",
    "linearize frame.tif --apply lin.json -o OUT",
    "encode frame.tif --lut lut.json -o OUT --force",
    "decode codes.tif -o OUT --force",
    "lab chart --size 900x600 -o OUT",
    "lab degrade frame.tif --box 3 -o OUT",
    "lab denoise frame.tif --method median -o OUT",
    "lut --camera pco.edge -o OUT --force",
]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory, pco_lut):
    folder = tmp_path_factory.mktemp("inputs")
    save_lut(pco_lut, folder / "lut.json")
    save_lut(equalize(CAMERA, 0.6), folder / "other.json")
    export_table(pco_lut, folder / "table.csv")
    write_image(folder / "frame.tif", FRAME[:8])
    tifffile.imwrite(folder / "raw.tif", FRAME)
    encode_file(folder / "frame.tif", folder / "codes.tif", pco_lut)
    times = np.arange(1, 31)
    rows = "".join(f"{time},{500 + 2000 * time}\n" for time in times)
    (folder / "sweep.csv").write_text(f"exposure,mean\n{rows}")
    save_linearization(fit_linearization(times, 500 + 2000 * times), folder / "lin.json")
    for name in ("flat_1ms", "flat_2ms", "dark_1ms", "dark_2ms"):
        write_image(folder / "series" / f"{name}.tif", [FRAME, FRAME + 1])
    return folder


@pytest.fixture
def run(cli, inputs, tmp_path, monkeypatch):
    shutil.copytree(inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda line: cli(*line.split())


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_the_lists_hold_every_command_that_writes():
    def writers(name, parser):
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                for tool, its_parser in action.choices.items():
                    yield from writers(f"{name} {tool}", its_parser)
            elif action.dest in ("output", "force"):
                yield name

    for group in COMMANDS.values():
        for command, (module, _) in group.items():
            parser = argparse.ArgumentParser()
            import_module(f"isonoise_host.cli.{module}").add_arguments(parser)
            for name in writers(command, parser):
                assert any(line.startswith(f"{name} ") for line in REFUSED + KEPT), name


@pytest.mark.parametrize("line", REFUSED + KEPT)
def test_no_command_loses_a_raw_image(run, line):
    before = contents()
    outcome = run(line.replace("OUT", "raw.tif"))
    if line in REFUSED:
        assert outcome.refused("raw.tif") and contents() == before
    else:
        assert outcome.code == 0 and "as raw.tif.old" in outcome.err
        assert Path("raw.tif.old").read_bytes() == before[Path("raw.tif")]
        assert Path("raw.tif").read_bytes() != before[Path("raw.tif")]


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("generate --lut lut.json -o OUT", "core.v"),
        ("verify --lut lut.json -o OUT", "report.html"),
        ("lut --camera pco.edge -o OUT", "new.json"),
        ("export lut.json -o OUT", "table.bin"),
        ("driver -o .", "isonoise.c"),
    ],
)
def test_the_content_counts_and_not_the_name(run, line, name):
    shutil.copy("raw.tif", name)
    assert run(line.replace("OUT", name)).refused("is an image")


@pytest.mark.parametrize(
    ("name", "content", "found"),
    [
        ("camera.json", '{"gain": 2, "dark_noise": 3, "Dark level": 9}', "a camera file"),
        ("package.json", '{"name": "x"}', "another kind"),
        ("notes.txt", "exposure 20 ms", "another kind"),
        ("frame.raw", "\1\2\3", "an image"),
    ],
)
def test_other_kinds_need_force_and_are_kept_even_then(run, name, content, found):
    Path(name).write_text(content)
    assert run(f"lut --camera pco.edge -o {name}").refused(found)
    assert run(f"lut --camera pco.edge -o {name} --force").code == 0
    assert load_lut(name).bits == 16 and Path(f"{name}.old").read_text() == content


def test_no_table_is_ever_lost(run, pco_lut):
    assert run("lut --camera pco.edge --sigma-h 0.67 -o lut.json").err == ""
    assert (
        "kept the earlier lut.json as lut.json.old"
        in run("lut --camera pco.edge --sigma-h 0.6 -o lut.json").err
    )
    assert "lut.json.old.1" in run("lut --camera pco.edge --sigma-h 0.55 -o lut.json").err
    found = {path.name: load_lut(path).sigma_h for path in Path().glob("lut.json*")}
    assert found == {"lut.json": 0.55, "lut.json.old": 0.6, "lut.json.old.1": 0.67}
    assert run("export lut.json -o table.csv").code == 0
    assert run("import table.csv.old -o back.json --format csv").code == 0
    assert np.array_equal(load_lut("back.json").forward, pco_lut.forward)


def test_an_edited_c_file_and_hand_written_verilog_are_kept(run):
    assert run("driver -o c").err == run("driver -o c").err == ""
    edited = Path("c/isonoise.c").read_text() + "/* mine */\n"
    Path("c/isonoise.c").write_text(edited)
    assert "isonoise.c.old" in run("driver -o c").err
    assert [path.read_text() for path in Path("c").glob("*.old")] == [edited]
    Path("top.v").write_text("module top; endmodule\n")
    assert "top.v.old" in run("generate --core isqrt -o top.v").err
    Path("top.v").write_text(Path("top.v").read_text().replace("endmodule", "wire mine; endmodule"))
    assert "top.v.old" in run("generate --core isqrt -o top.v").err


@pytest.mark.parametrize(
    ("line", "change"),
    [
        ("generate --core isqrt --bench --fusesoc -o out.v", "--bits 8"),
        ("verify --lut lut.json -o out.html", "--quantum-efficiency 50"),
        ("lab degrade frame.tif --box 3 -o out.tif", "--gaussian 1"),
        ("lab degrade frame.tif --box 3 -o out.png", "--gaussian 1"),
        ("lab degrade frame.tif --box 3 -o out.fits", "--gaussian 1"),
        ("decode codes.tif --force -o out.tif", "--dtype float32"),
        ("encode frame.tif --lut lut.json --force -o out.tif", "--compression none"),
        (f"{SIMULATE} -o out.tif --waveform out.vcd", "--lut other.json"),
    ],
)
def test_what_can_be_made_again_is_simply_replaced(run, line, change):
    assert run(line).code == 0
    before = contents()
    assert run(f"{line} {change}").code == 0
    assert contents().keys() == before.keys() and contents() != before


def test_a_fits_file_is_ours_only_until_its_pixels_change(run):
    assert run("decode codes.tif -o a.fits").code == 0
    with fits.open("a.fits") as units:
        units.verify("exception")
        units[0].data = units[0].data // 2
        units.writeto("mine.fits")
    assert run("lab degrade frame.tif --box 3 -o a.fits").err == ""
    assert "mine.fits.old" in run("lab degrade frame.tif --box 3 -o mine.fits").err


def test_a_table_under_any_name_and_a_cut_one_are_tables_still(run):
    assert run("export lut.json --format mem -o a.vh").code == 0
    assert "a.vh.old" in run("export other.json --format mem -o a.vh").err
    Path("cut.json").write_text('{"form')
    assert "cut.json.old" in run("lut --camera pco.edge -o cut.json").err


def test_a_package_is_not_replaced_by_another_cores_nor_left_stale_in_silence(run):
    assert (
        run("lut --gain 0.5 --dark-noise 2 --dark-level 20 --bits 8 --out-bits 4 -o s.json").code
        == 0
    )
    line = "generate --lut s.json --name one -o ip/one.v"
    assert run(f"{line} --package vivado").err == ""
    assert run(f"{line.replace('one', 'two')} --package vivado").refused("component.xml")
    assert "component.xml still describes" in run(line).err


def test_a_recording_may_be_the_only_copy(run):
    expected = read_recording("codes.tif")
    assert "codes.tif.old" in run("lab degrade frame.tif --box 3 -o codes.tif").err
    assert np.array_equal(read_recording("codes.tif.old"), expected)


def test_links_devices_and_folders(run):
    Path("link.json").symlink_to("lut.json")
    assert run("export lut.json --format txt -o link.json --force").refused("also an input")
    assert "as " + str(Path("lut.json.old").resolve()) in run("import table.csv -o link.json").err
    assert Path("link.json").is_symlink()
    assert run(f"export lut.json --format txt -o {os.devnull}").code == 0
    assert run("lut --camera pco.edge -o series").refused("is a folder")
    assert run("linearize sweep.csv -o a.txt --txt ./a.txt").refused("two outputs")


@pytest.mark.parametrize("suffix", ["tif", "png", "fits"])
def test_simulated_codes_hold_their_table(run, pco_lut, suffix):
    assert run(f"{SIMULATE} -o c.{suffix}").code == 0
    assert run(f"decode c.{suffix} --lut other.json -o back.tif").refused("carries table")
    assert run(f"encode c.{suffix} --lut lut.json -o back.tif").refused("already encoded")
    assert run(f"linearize c.{suffix} --apply lin.json -o back.tif").refused("already encoded")
    assert run(f"decode c.{suffix} -o back.tif").code == 0
    assert np.array_equal(read_image(f"c.{suffix}"), pco_lut.encode(FRAME[:8]))
    assert np.array_equal(read_image("back.tif"), pco_lut.decode(pco_lut.encode(FRAME[:8])))


def test_the_printed_chart_has_its_resolution(run):
    from PIL import Image

    for name in ("chart.tif", "chart.png"):
        assert run(f"lab chart --print 240 --dpi 100 -o {name}").code == 0
        with Image.open(name) as image:
            assert np.allclose(np.array(image.info["dpi"], float), 100, atol=0.01)
            assert np.array_equal(image, lab.render_print(240, 100))


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_signal_leaves_nothing_behind(run, number):
    write_image("long.npy", np.broadcast_to(np.tile(FRAME, (8, 8)), (60, 512, 512)))
    Path("out").mkdir()
    line = "encode long.npy --lut lut.json --compression best -o out/a.tif"
    with subprocess.Popen(
        [sys.executable, "-m", "isonoise_host", *line.split()],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),  # a shell's `&` ignores some
    ) as process:
        while not any(Path("out").iterdir()) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(number)
        assert process.communicate(timeout=300)[1] == b"isonoise: interrupted\n"
    assert (process.returncode, list(Path("out").iterdir())) == (128 + number, [])
