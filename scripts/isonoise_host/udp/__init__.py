"""The host's end of the reference camera, and that camera in a simulator.

with SimulatedCamera(frames, lut) as camera:
    record_udp(camera.address, "run.tif", frames=20)
"""

from .connection import CameraError, read_status
from .recorder import Recorded, record_udp
from .simulator import SimulatedCamera
from .tables import load_udp

__all__ = ["CameraError", "Recorded", "SimulatedCamera", "load_udp", "read_status", "record_udp"]
