"""The buses, the register port and its clock crossing: proofs and covers."""

import pytest

from isonoise_hdl import RegisterBridge
from isonoise_hdl.buses.axi_lite import AxiLiteAdapter
from isonoise_hdl.buses.wishbone import WishboneAdapter
from isonoise_hdl.control.decoder import Decoder
from isonoise_sim.formal.control.bridge import BridgeProof
from isonoise_sim.formal.control.buses import AxiLiteProof, WishboneProof
from isonoise_sim.formal.control.port import DecoderProof
from isonoise_sim.formal.sby import cover, prove

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")

PROOFS = {
    "axil": lambda: AxiLiteProof(AxiLiteAdapter()),
    "wishbone": lambda: WishboneProof(WishboneAdapter()),
    "decoder": lambda: DecoderProof(Decoder(258)),
    "bridge": lambda: BridgeProof(RegisterBridge(core_domain="core")),
}


@pytest.mark.parametrize("name", PROOFS)
def test_proof(name):
    prove(PROOFS[name]())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "covers"), [("axil", 3), ("wishbone", 3), ("decoder", 1), ("bridge", 2)]
)
def test_assumptions_leave_room_for_every_kind_of_access(name, covers):
    assert cover(PROOFS[name](), range(20)) == covers
