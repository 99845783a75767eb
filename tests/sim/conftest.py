import numpy as np
import pytest

from isonoise import Lut


@pytest.fixture
def icarus(tool):
    tool("iverilog")
    return "icarus"


@pytest.fixture
def verilator(tool):
    tool("c++")
    return "verilator"


@pytest.fixture
def simulator(request):
    """For tests that are parametrized, indirectly, with a simulator's name."""
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def random_lut():
    """Makes an awkward table: it skips codes, and does not reach the last one."""

    def make(bits, out_bits):
        rng = np.random.default_rng([bits, out_bits])
        levels = rng.integers(1, 2**bits, 2**out_bits - 3)
        thresholds = np.sort([*levels, levels[0]])
        return Lut.from_thresholds(thresholds, bits=bits, out_bits=out_bits)

    return make


@pytest.fixture(scope="session")
def plant():
    """Adds the statements of `fault(m)` to a component. The last assignment to a signal wins."""

    def add(component, fault):
        elaborate = component.elaborate

        def with_fault(platform):
            m = elaborate(platform)
            fault(m)
            return m

        component.elaborate = with_fault

    return add
