"""`sentient osc`, received on a real UDP socket."""

import socket
import threading
from collections import defaultdict
from dataclasses import replace
from itertools import groupby
from statistics import median

import pytest
from pythonosc.osc_message import OscMessage

from sentient import InputError, generated
from sentient.bridges.osc import OscBridge
from sentient.testing import Crouch, Jump, Lean, Stand, StepOn
from support import eventually


class Receiver(defaultdict):
    """The arguments of the messages that have come, by their address after the floor's name."""

    def __init__(self, sock):
        super().__init__(list)
        self.target = f"127.0.0.1:{sock.getsockname()[1]}"
        self._socket = sock

    def run(self):
        while datagram := self._socket.recv(65536):
            message = OscMessage(datagram)
            self[message.address.removeprefix("/sentient/hall/")].append(message.params)

    def wait_for(self, address, first_argument=None):
        eventually(lambda: self[address] and first_argument in (None, self[address][-1][0]))

    def changes(self, address):
        return [value for value, _ in groupby(arguments[0] for arguments in self[address].copy())]


@pytest.fixture
def received():
    """A thread reads all the time into a large buffer, since UDP drops what does not fit."""
    with socket.socket(type=socket.SOCK_DGRAM) as sock:
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        sock.bind(("127.0.0.1", 0))
        receiver = Receiver(sock)
        (thread := threading.Thread(target=receiver.run)).start()
        yield receiver
        sock.sendto(b"", sock.getsockname())
        thread.join()


def test_a_receiver_gets_movements_measures_controls_forces_and_states(simulation, start, received):
    osc = start("osc", received.target, "-c", simulation.config, "--facing", 0)
    received.wait_for("available", 1)
    assert received["occupied"][-1] == [0]
    truth = simulation.do(StepOn(heading_rad=0), Stand(3), Lean(forward_m=0.08), Stand(2), Jump(0.3), Stand(2))
    received.wait_for("updated/jump/flight_time_s")
    received.wait_for("updated/jump")
    simulation.do(Crouch())
    received.wait_for("controls/crouch", 1)
    assert received["occupied"][-1] == [1]
    osc.interrupt()
    received.wait_for("available", 0)

    (jump,) = simulation.site.movements(type="jump")
    assert [id for _, id in (*received["early/jump"], *received["created/jump"])] == [jump.id] * 2
    assert received["updated/jump/height_m"][-1] == [pytest.approx(0.3, abs=0.03)]
    assert received["updated/jump/form"][-1] == ["vertical"]
    assert "early/jump/height_m" not in received
    weight_n = truth[0].measures["mass_kg"] * 9.81
    assert median(force_n for force_n, _ in received["force"]) == pytest.approx(weight_n, rel=0.05)
    assert received["centre"][-1] == [pytest.approx(0.5, abs=0.1), pytest.approx(0.5, abs=0.1), jump.track]
    assert received.changes("controls/jump") == [0, 1, 0]
    assert max(received.changes("controls/lean_forward")) > 0.3
    for name in ("jump", "crouch", "pace_hz", "lean_right", "lean_forward"):
        assert received[f"controls/{name}"][-1] == [0, jump.track]


def test_a_refined_movement_is_also_sent_as_its_base_type(received):
    times = {"start_s": 0, "end_s": 1, "announced_s": 1}
    plain = generated.Jump(id="plain", type="jump", source="hall", confidence=1, flags=(), **times)
    refined = replace(plain, id="refined", type="depth_jump", base_type="jump")
    bridge = OscBridge(received.target, ["hall"])
    for movement in (refined, plain):
        bridge.on_event(generated.Event(kind="created", movement=movement))
    bridge.close()
    eventually(lambda: [1, "plain"] in received["created/jump"])
    assert received["created/jump"] == [[1, "refined"], [1, "plain"]]
    assert received["created/depth_jump"] == [[1, "refined"]]


@pytest.mark.parametrize("target", ["9000", "127.0.0.1:", "127.0.0.1:port", "127.0.0.1:70000", "udp://127.0.0.1:9000"])
def test_a_wrong_address_is_refused(target):
    with pytest.raises(InputError, match="Give HOST:PORT"):
        OscBridge(target, ["hall"])
