"""Transports and links, against real sockets and ptys."""

import os
import re
import socket
import threading
from contextlib import closing

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.instron8800 import decode_status
from drivers.link import Link, Marker, number
from drivers.protocols import InstrumentError, LinkLost
from drivers.transports import transport_for
from rig.run.clock import PacedClock
from rig.stations.ownership import instrument_key
from simulators.wire.ports import Port, PtyEndpoint, TcpEndpoint

MARKER = Marker("MARK?", re.compile("mark"))


@pytest.fixture(params=["socket", "visa-socket", "pty", "visa-pty"])
def echo(request):
    """A link to an instrument that answers `N?` with N."""
    if "pty" in request.param and not hasattr(os, "openpty"):
        pytest.skip("this system has no ptys")
    port, stop = Port(PtyEndpoint() if "pty" in request.param else TcpEndpoint()), threading.Event()

    def serve():
        while not stop.wait(0.001):
            for line in port.lines():
                port.reply((b"9" * 100_000 if line == "FLOOD?" else line[:-1].lower().encode()) + b"\r\n")
            port.flush()
        port.endpoint.close()

    (thread := threading.Thread(target=serve)).start()
    link = Link(transport_for(port.endpoint.addresses()["visa" in request.param]), PacedClock(), "\n", 1.2, MARKER)
    link.open()
    yield link, port
    link.close()
    stop.set()
    thread.join()


def test_no_mishap_lets_a_reply_answer_the_wrong_query(echo):
    link, port = echo
    assert link.query("0.5?", number) == 0.5
    for value, mishap in enumerate([("late", 1.3), ("split", 0.1), ("garbled", 0), ("lost", 0)], 10):
        port.mishaps.append(mishap)
        assert [link.query(f"{value}.25?", number), link.query("7?", number)] == [value + 0.25, 7]
    with pytest.raises(InstrumentError, match="answers WORD\\? with 'word'"):
        link.query("WORD?", number)
    with pytest.raises(InstrumentError):
        link.query("FLOOD?", number)
    port.unplugged = True
    with pytest.raises(LinkLost, match="does not answer"):
        link.query("1?", number)


@pytest.mark.parametrize("form", ["socket://127.0.0.1:{}", "TCPIP::127.0.0.1::{}::SOCKET"])
def test_nobody_listening_is_a_lost_link(form):
    with closing(socket.socket()) as reserved:
        reserved.bind(("127.0.0.1", 0))
        link = Link(transport_for(form.format(reserved.getsockname()[1])), PacedClock(), "\n", 0.2, MARKER)
        with pytest.raises(LinkLost), closing(link):
            link.open()
            link.query("1?", number)


class Pieces:
    """A transport that delivers its replies cut at given places."""

    address, whole_messages = "pieces", False

    def __init__(self, sizes):
        self.sizes, self.waiting = sizes, b""

    def write(self, data):
        self.waiting += b" " + data.strip(b"?\n").lower() + b"\r\n"

    def read(self, timeout):
        size = self.sizes.pop() if self.sizes else 99
        piece, self.waiting = self.waiting[:size], self.waiting[size:]
        return piece


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), max_size=5), st.lists(st.integers(0, 6)))
def test_replies_may_be_cut_anywhere(values, sizes):
    link = Link(Pieces(sizes), PacedClock(), "\n", 5, MARKER)
    assert [link.query(f"{value!r}?", number) for value in values] == values


def test_status_words_in_plain_language():
    assert decode_status(7680) == decode_status(0) == (None, None)
    assert decode_status(7688) == ("the actuator is off", None)
    assert decode_status(6 << 9 | 8) == ("emergency stop", None)
    assert decode_status(13 << 9) == (None, "the oil level is getting low")


@pytest.mark.parametrize(
    "forms",
    [
        ("socket://localhost:4001", "TCPIP0::127.0.0.1::4001::SOCKET"),
        ("COM4", "ASRL4::INSTR"),
        ("GPIB::3", "GPIB0::3::INSTR"),
    ],
)
def test_one_instrument_has_one_lock(forms):
    assert instrument_key(forms[0]) == instrument_key(forms[1])
