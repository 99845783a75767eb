"""`record` and `load --udp` against the RTL of the whole camera, running its firmware."""

import json
import resource
import signal
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import tifffile

from isonoise import Camera, FixedPointCurve, equalize
from isonoise_boards.camera.protocol import FRAME, REPLY, Command, Status, sealed
from isonoise_hdl.registers import table_crc, table_words
from isonoise_host import save_camera, save_lut
from isonoise_host.recordings import open_recording, read_recording
from isonoise_host.udp import CameraError, SimulatedCamera, load_udp, read_status, record_udp
from isonoise_host.udp import connection as connection_module
from isonoise_host.udp import stream as stream_module
from isonoise_host.udp.connection import Connection

ISONOISE = [sys.executable, "-m", "isonoise_host"]


def tables_used(path, scene, luts):
    """For each frame, which of `luts` it equals the model with. It must be one."""
    with open_recording(path, dtype="float32") as recording:
        numbers, used = recording.metadata["frame_numbers"], []
        for index, frame in enumerate(recording):
            source = scene[numbers[index] % len(scene)]
            (which,) = (
                n
                for n, lut in enumerate(luts)
                if np.array_equal(frame, lut.decode(lut.encode(source), "float32"))
            )
            assert recording.lut_of(index) == luts[which]
            used.append(which)
    assert numbers == sorted(set(numbers))
    return used


def test_the_firmwares_own_table_records_the_models_values(cli, camera, scene, pco_lut, tmp_path):
    assert camera.computed
    result = cli("record", camera.address, "--frames", 9, "-o", tmp_path / "run.tif", "--json").json
    assert (result["shape"], result["left_out"], result["warnings"]) == ([9, 48, 101], 0, [])
    played = scene[np.arange(9) % 7]
    assert np.array_equal(tifffile.imread(tmp_path / "run.tif"), pco_lut.encode(played))
    assert cli("decode", tmp_path / "run.tif", "-o", tmp_path / "levels.npy").err == ""
    assert np.array_equal(np.load(tmp_path / "levels.npy"), pco_lut.decode(pco_lut.encode(played)))


def test_raw_frames_are_the_sensors(cli, camera, scene, tmp_path):
    outcome = cli("record", camera.address, "--frames", 7, "--raw", "-o", tmp_path / "raw.tif")
    assert (outcome.code, outcome.err) == (0, "")
    assert np.array_equal(tifffile.imread(tmp_path / "raw.tif"), scene)


def test_an_earlier_file_is_kept(cli, camera, scene, pco_lut_file, tmp_path):
    tifffile.imwrite(path := tmp_path / "run.tif", scene)
    for name, frames in (("run.tif.old", 2), ("run.tif.old.1", 3)):
        assert name in cli("record", camera.address, "--frames", frames, "-o", path).err
    assert np.array_equal(tifffile.imread(tmp_path / "run.tif.old.1"), scene)
    assert len(read_recording(tmp_path / "run.tif.old")) == 2
    lut_file = pco_lut_file.rename(tmp_path / "table.tif")
    assert cli("record", camera.address, "--frames", 1, "-o", lut_file).refused("is a LUT file")


def test_the_clip_counts_are_those_of_a_frame(cli, camera, scene, tmp_path):
    lut = equalize(Camera(2, 4, 300), 0.7, max_level=9000, out_bits=8)
    lut = lut.from_thresholds(lut.thresholds[lut.thresholds < 9000], noise=lut.noise)
    save_lut(lut, tmp_path / "narrow.json")
    assert cli("load", tmp_path / "narrow.json", "--udp", camera.address).code == 0
    outcome = cli("record", camera.address, "--frames", 3, "-o", tmp_path / "run.tif", "--json")
    low, high = lut.level_range
    counts = outcome.json["camera"]["clipped_low"], outcome.json["camera"]["clipped_high"]
    assert counts in [((frame < low).sum(), (frame > high).sum()) for frame in scene]
    assert min(counts) > 500 and "the table clips" in outcome.err


class Enough(Exception):
    pass


@pytest.mark.parametrize("share", [0.01, pytest.param(0.06, marks=pytest.mark.slow)])
def test_tables_loaded_over_a_bad_link_while_it_streams(
    camera, scene, pco_lut, other_luts, relay, lossy, tmp_path, share
):
    """Each kind of harm befalls that share of the packets, requests and replies included."""
    luts, seen = [pco_lut, *other_luts], []

    def load_all():
        for lut in [*other_luts, pco_lut]:
            load_udp(lut, link.address)
            while seen[0].tables[-1][1] != lut and not is_over.is_set():
                time.sleep(0.05)

    def progress(done):
        if done.frames and not seen:
            seen.append(done)
            loader.start()
        if seen and not loader.is_alive():
            raise Enough

    loader, is_over = threading.Thread(target=load_all), threading.Event()
    with relay(camera.address, lossy(share)) as link, pytest.raises(Enough):
        try:
            record_udp(link.address, tmp_path / "run.tif", progress=progress)
        finally:
            is_over.set()
    used = tables_used(tmp_path / "run.tif", scene, luts)
    assert [used[index] for index, _ in seen[0].tables] == [0, 1, 2, 0]
    with open_recording(tmp_path / "run.tif") as recording:
        gaps = recording.metadata["frame_numbers"][-1] + 1 - len(used)
    assert 0 < gaps <= seen[0].left_out <= seen[0].status.frames - len(used)
    assert seen[0].foreign_packets > 0


def test_an_earlier_streams_packets_are_foreign(camera, scene, other_luts, relay, tmp_path):
    earlier = []

    def keep(packet, way):
        earlier.append(packet)
        return [packet]

    with relay(camera.address, keep) as link:
        record_udp(link.address, tmp_path / "first.tif", 6)
    load_udp(other_luts[0], camera.address)
    frames = [packet for packet in earlier if packet.startswith(b"isF1")]
    replay = iter(frames * 100)
    with relay(camera.address, lambda p, _: [next(replay), p] if p[:4] == b"isF1" else [p]) as link:
        done = record_udp(link.address, tmp_path / "run.tif", 6)
    assert tables_used(tmp_path / "run.tif", scene, other_luts) == [0] * 6
    assert done.foreign_packets >= 12 and done.left_out == 0


def allow_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def recorder(camera, path, **options):
    """A process that has recorded a few frames, and goes on."""
    command = [*ISONOISE, "record", camera.address, "-o", path]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)
    while process.poll() is None and not (path.exists() and path.stat().st_size > 15_000):
        time.sleep(0.01)
    return process


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_leaves_the_finished_frames(camera, scene, pco_lut, tmp_path, ending):
    process = recorder(camera, tmp_path / "run.tif", preexec_fn=allow_ctrl_c)
    process.send_signal(ending)
    out, _ = process.communicate(timeout=60)
    frames = len(tables_used(tmp_path / "run.tif", scene, [pco_lut]))
    assert frames >= 4 and list(tmp_path.iterdir()) == [tmp_path / "run.tif"]
    if ending == signal.SIGINT:
        assert process.returncode == 0 and f"{frames} of 48x101".encode() in out
        assert read_status(camera.address).mode == 0


@pytest.mark.slow
@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_while_a_table_is_fetched(
    camera, scene, pco_lut, other_luts, relay, tmp_path, presses
):
    """One press waits for the table of the frames that have come. A second counts them."""
    waiting, may_read = [], threading.Event()
    new_crc = table_crc(table_words(other_luts[0])).to_bytes(4, "little")

    def harm(packet, way):
        if packet[:4] == b"isF1" and packet[12:16] == new_crc and packet[22] & 1:
            waiting.append(packet)
        is_read = packet[:5] == b"isQ1\6" and new_crc in packet
        return [] if is_read and not may_read.is_set() else [packet]

    with relay(camera.address, harm) as link:
        process = recorder(link, tmp_path / "run.tif", preexec_fn=allow_ctrl_c)
        load_udp(other_luts[0], camera.address)
        while (come := len(waiting)) < 5:
            time.sleep(0.01)
        for _ in range(presses):
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
        if presses == 1:
            may_read.set()
        _, error = process.communicate(timeout=60)
    with_new = sum(tables_used(tmp_path / "run.tif", scene, [pco_lut, other_luts[0]]))
    assert process.returncode == 0
    assert with_new >= come if presses == 1 else b"whose table the camera did not give" in error


def test_a_full_disk_leaves_the_finished_frames(camera, scene, pco_lut, tmp_path):
    limit = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))}
    process = recorder(camera, tmp_path / "run.tif", **limit)
    _, error = process.communicate(timeout=60)
    frames = len(tables_used(tmp_path / "run.tif", scene, [pco_lut]))
    assert process.returncode == 1 and len(error.splitlines()) == 1
    assert f"File too large (the recording holds {frames} frames)".encode() in error
    assert 27_000 < (tmp_path / "run.tif").stat().st_size <= 30_000


def test_a_second_recorder_ends_the_first(camera, scene, pco_lut, tmp_path):
    process = recorder(camera, tmp_path / "first.tif")
    record_udp(camera.address, tmp_path / "second.tif", 3)
    assert b"another recorder has taken over" in process.communicate(timeout=60)[1]
    assert tables_used(tmp_path / "second.tif", scene, [pco_lut]) == [0] * 3
    assert tables_used(tmp_path / "first.tif", scene, [pco_lut])


def test_frames_behind_a_damaged_one_do_not_wait_for_more(camera, scene, pco_lut, relay, tmp_path):
    """As with a triggered sensor, nothing follows the fourth frame but the camera's replies."""

    def harm(packet, way):
        number, position = np.frombuffer(packet[8:20], "<u4")[::2]
        is_lost = packet[:4] == b"isF1" and (number > 3 or (number, position) == (1, 0))
        return [] if is_lost else [packet]

    with relay(camera.address, harm) as link:
        assert record_udp(link.address, tmp_path / "run.tif", 3).left_out == 1
    assert tables_used(tmp_path / "run.tif", scene, [pco_lut]) == [0] * 3


@pytest.mark.parametrize("lost", ["first", "last", "all"])
def test_frames_lost_after_the_last_whole_one_are_counted(camera, relay, tmp_path, lost):
    """From the fourth frame on those packets are lost, until a Ctrl-C. The link counts too."""
    numbers = [0]

    def harm(packet, way):
        if packet[:4] != b"isF1":
            return [packet]
        _, _, number, _, position, _, is_last = FRAME.unpack_from(packet)
        numbers.append(number)
        is_lost = {"first": position == 0, "last": is_last, "all": True}[lost]
        return [] if number > 2 and is_lost else [packet]

    def progress(done):
        if not seen and done.left_out:
            seen.append((done, done.left_out))
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    seen, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with relay(camera.address, harm) as link, pytest.raises(KeyboardInterrupt):
            record_udp(link.address, tmp_path / "run.tif", progress=progress)
    finally:
        signal.signal(signal.SIGINT, before)
    ((done, shown),) = seen
    assert done.frames == 3 and shown <= done.left_out <= done.status.frames - 3
    assert lost == "all" or done.left_out > max(numbers) / 2
    assert done.warnings[0].startswith(f"{done.left_out:,} frames lost packets")


@pytest.mark.slow
def test_a_busy_camera_that_still_sends_is_waited_for(camera, relay, monkeypatch, caplog):
    monkeypatch.setattr(connection_module, "PATIENCE", 0.1)
    frames = []

    def harm(packet, way):
        frames.extend([packet] * (packet[:4] == b"isF1"))
        return [] if packet[:5] == b"isQ1\0" and 0 < len(frames) < 400 else [packet]

    with relay(camera.address, harm) as link, Connection(link.address) as connection:
        connection.token = 7
        connection.ask(Command.START, previous=connection.status.token)
        while not frames:
            time.sleep(0.01)
        assert connection.ask(Command.STATUS, patience=1).status.frames >= 200
        connection.ask(Command.STOP)
    assert "the camera is busy" in caplog.text


def test_a_sensor_without_frames_is_waited_for(camera, relay, monkeypatch, caplog, tmp_path):
    """As with a trigger that is yet to come: no frame, and none counted, until the note is out."""
    monkeypatch.setattr(stream_module, "PATIENCE", 0.1)

    def harm(packet, way):
        if packet[:4] == b"isQ1" or "gives no frame" in caplog.text:
            return [packet]
        if packet[:4] == b"isF1":
            return []
        fields = REPLY.unpack_from(packet)
        status = Status(*fields[4:])._replace(frames=0)
        return [sealed(REPLY.pack(*fields[:4], *status), packet[REPLY.size : -4])]

    with relay(camera.address, harm) as link:
        monkeypatch.setattr(stream_module, "_HOPELESS_FRAMES", 2**32)  # those that were hidden
        assert record_udp(link.address, tmp_path / "run.tif", 2).frames == 2
    assert "its sensor gives no frame; still waiting" in caplog.text


def test_a_link_that_carries_no_whole_frame_is_given_up(camera, relay, monkeypatch, tmp_path):
    monkeypatch.setattr(stream_module, "PATIENCE", 0.1)
    (tmp_path / "run.tif").write_bytes(b"II*\0 an earlier one")
    with relay(camera.address, lambda packet, _: [packet] * (len(packet) < 1400)) as link:
        with pytest.raises(CameraError, match=r"none of the camera's last \d+ frames came whole"):
            record_udp(link.address, tmp_path / "run.tif", 1)
    assert (tmp_path / "run.tif").read_bytes() == b"II*\0 an earlier one"


@pytest.mark.slow
def test_the_stream_of_a_killed_recorder_ends_by_itself(camera, tmp_path):
    process = recorder(camera, tmp_path / "run.tif")
    process.kill()
    process.communicate()
    while (status := read_status(camera.address)).mode:
        assert status.frames < 2000  # 25 ms are some 450 frames
        time.sleep(0.5)


@pytest.mark.slow
def test_a_camera_that_starts_again_is_followed(scene, pco_lut, other_luts, tmp_path):
    cameras = [SimulatedCamera(scene, pco_lut).__enter__()]
    port = int(cameras[0].address.split(":")[1])

    def progress(done):
        if done.frames == 3 and len(cameras) == 1:
            cameras[0].__exit__()
            cameras.append(SimulatedCamera(scene, other_luts[0], port).__enter__())
        if len(done.tables) == 2:
            warnings.append(done.warnings)
            raise Enough

    warnings = []
    try:
        with pytest.raises(Enough):
            record_udp(cameras[0].address, tmp_path / "run.tif", progress=progress)
    finally:
        cameras[-1].__exit__()
    lut = other_luts[0]
    assert np.array_equal(
        read_recording(tmp_path / "run.tif")[-1], lut.decode(lut.encode(scene[0]))
    )
    assert "started again" in warnings[0][0]


@pytest.mark.slow
def test_camera_parameters_become_the_twins_table(cli, camera, scene, tmp_path):
    parameters = Camera(3.1, 5.5, 80)
    save_camera(parameters, tmp_path / "camera.json")
    result = cli("load", tmp_path / "camera.json", "--udp", camera.address, "--json").json
    twin = FixedPointCurve.from_camera(parameters).to_lut()
    assert (result["computed"], result["checksum"]) == (True, twin.checksum)
    record_udp(camera.address, tmp_path / "run.tif", 2)
    assert tables_used(tmp_path / "run.tif", scene, [twin]) == [0, 0]


@pytest.mark.slow
def test_parameters_of_another_depth_get_a_warning(cli, camera, tmp_path):
    save_camera(Camera(0.3, 3.2, 14, bits=12), tmp_path / "camera.json")
    outcome = cli("load", tmp_path / "camera.json", "--udp", camera.address)
    assert outcome.code == 0 and "for 12 bits, and the camera has 16" in outcome.err


def test_bad_input_gets_one_line_and_no_file(cli, camera, pco_lut_file, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as closed:
        closed.bind(("127.0.0.1", 0))
        nobody = "{}:{}".format(*closed.getsockname())
    out = tmp_path / "run.tif"
    save_lut(equalize(Camera(1, 2, 30, bits=12)), tmp_path / "twelve.json")
    (tmp_path / "broken.json").write_text(json.dumps({"gain": 2}))
    for arguments, cause in [
        (["record", nobody, "-o", out], "nothing listens at"),
        (["record", "127.0.0.1", "-o", out], "give HOST:PORT"),
        (["record", "127.0.0.1:70000", "-o", out], "give HOST:PORT"),
        (["record", camera.address, "--frames", 0, "-o", out], "--frames"),
        (["record", camera.address, "-o", tmp_path / "run.npy"], "name it .tif"),
        (["load", pco_lut_file, "--udp", nobody], "nothing listens at"),
        (["load", tmp_path / "twelve.json", "--udp", camera.address], "--bits 16 and --out-bits 8"),
        (["load", tmp_path / "broken.json", "--udp", camera.address], "broken.json"),
        (["load", pco_lut_file, "--udp", nobody, "--serial", "x"], "does not go with"),
        (["load", pco_lut_file, "--udp", nobody, "--dry-run"], "needs --genicam"),
    ]:
        assert cli(*arguments).refused(cause)
    assert not out.exists()
