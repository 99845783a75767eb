import random
import socket
import sys

import pytest

from isonoise_host.udp.datagrams import BATCH, LONGEST, batch_reader


@pytest.fixture(params=[sys.platform, "another system"])
def link(request, monkeypatch):
    """A sender, the socket that it sends to, and that socket's reader."""
    with socket.socket(type=socket.SOCK_DGRAM) as ours, socket.socket(type=ours.type) as theirs:
        for each in (ours, theirs):
            each.bind(("127.0.0.1", 0))
        ours.connect(theirs.getsockname())
        theirs.connect(ours.getsockname())
        ours.setblocking(False)
        with monkeypatch.context() as patch:
            patch.setattr(sys, "platform", request.param)
            read = batch_reader(ours)
        yield theirs, ours, read


def test_datagrams_come_whole_and_in_order(link):
    sender, _, read = link
    rng = random.Random(1)
    for sizes in ([1468, 0, 1, LONGEST, LONGEST + 1, 7], [3] * (BATCH + 2)):
        sent = [rng.randbytes(size) for size in sizes]
        for datagram in sent:
            sender.send(datagram)
        received = read()
        assert len(received) == min(len(sent), BATCH)
        received += read() if len(sent) > BATCH else []
        assert received == [datagram[:LONGEST] for datagram in sent]
    with pytest.raises(BlockingIOError):
        read()


def test_a_closed_port_is_reported(link):
    sender, ours, read = link
    sender.close()
    ours.send(b"?")
    with pytest.raises(ConnectionRefusedError):
        read()
