import random
import select
import socket
import threading
from dataclasses import dataclass

import numpy as np
import pytest

from isonoise import catalog, equalize
from isonoise_hdl.registers import table_crc, table_words
from isonoise_host.udp import SimulatedCamera, load_udp, read_status


@pytest.fixture(scope="session")
def scene():
    """Seven frames of a ramp. The width is odd, and a coded frame takes two packets."""
    levels = np.broadcast_to(np.geomspace(100, 60_000, 101), (7, 48, 101))
    return catalog.PCO_EDGE.sample(levels, 1)


@pytest.fixture(scope="session")
def running_camera(scene, pco_lut):
    with SimulatedCamera(scene, pco_lut) as camera:
        yield camera


@pytest.fixture
def camera(running_camera, pco_lut):
    """The RTL and its firmware, with `scene` and the paper's table."""
    if read_status(running_camera.address).table_crc != table_crc(table_words(pco_lut)):
        load_udp(pco_lut, running_camera.address)
    return running_camera


@pytest.fixture(scope="session")
def other_luts():
    """Tables that no firmware computes, and that decode every frame of `scene` differently."""
    camera = catalog.PCO_EDGE
    bent = np.arange(2.0**16) * (1 - np.arange(2**16) / 2**20)
    return [equalize(camera, 0.5, saturation=50_000), equalize(camera, 0.6, linearization=bent)]


@dataclass
class Relay:
    """A link on loopback that passes each packet, in both ways, through `harm`."""

    target: str
    harm: object

    def __enter__(self):
        self.front = socket.socket(type=socket.SOCK_DGRAM)
        self.front.bind(("127.0.0.1", 0))
        self.address = "{}:{}".format(*self.front.getsockname())
        self.is_open, self.backs = True, {}
        self.thread = threading.Thread(target=self.run)
        self.thread.start()
        return self

    def __exit__(self, *error):
        self.is_open = False
        self.thread.join()
        for each in (self.front, *self.backs.values()):
            each.close()

    def run(self):
        host, port = self.target.split(":")
        while self.is_open:
            for side in select.select([self.front, *self.backs.values()], [], [], 0.05)[0]:
                packet, sender = side.recvfrom(2**16)
                if side is not self.front:
                    client = next(name for name, back in self.backs.items() if back is side)
                    for each in self.harm(packet, client):
                        self.front.sendto(each, client)
                    continue
                if sender not in self.backs:
                    self.backs[sender] = socket.socket(type=socket.SOCK_DGRAM)
                    self.backs[sender].bind(("127.0.0.1", 0))
                for each in self.harm(packet, (sender, "to the camera")):
                    self.backs[sender].sendto(each, (host, int(port)))


@pytest.fixture
def relay():
    return Relay


@pytest.fixture
def lossy():
    """Makes a `harm` that loses, delays, repeats and damages that share of the packets, each."""

    def make(share, seed=1):
        rng, held = random.Random(seed), {}

        def harm(packet, way):
            late = held.setdefault(way, [])
            due = [each for count, each in late if count == 0]
            late[:] = [(count - 1, each) for count, each in late if count]
            fate = int(rng.random() / share)
            if fate == 0:
                return due
            if fate in (1, 2):
                late.append((rng.randrange(20), packet))
            if fate == 3:
                at = rng.randrange(len(packet))
                packet = (
                    packet[:at] + bytes([packet[at] ^ 1 << rng.randrange(8)]) + packet[at + 1 :]
                )
            return due if fate == 1 else [packet, *due]

        return harm

    return make
