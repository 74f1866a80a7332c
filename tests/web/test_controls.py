"""The players' controls, as Server-Sent Events and over WebSockets."""

import asyncio
import json
import threading
from contextlib import ExitStack, aclosing

import pytest
from websockets.exceptions import InvalidStatus

from sentient.site.config import load_config
from sentient.testing import Crouch, Jump, Lean, Rise, Stand, StepOff, StepOn, Wait
from sentient.web import backend, broadcast, controls, streams
from support import PATIENCE_S, eventually
from support.patient import lift_time_limits
from support.websocket import follow

RELEASED = {"jump": False, "crouch": False, "pace_hz": 0, "lean_right": 0, "lean_forward": 0}


@pytest.fixture(autouse=True)
def patient_web_server(monkeypatch):
    lift_time_limits(monkeypatch.setattr)
    monkeypatch.setattr(backend, "_TIMEOUT_S", PATIENCE_S)
    monkeypatch.setattr(controls, "START_S", PATIENCE_S)


def until(stream, condition):
    """Return the states up to the first that meets a condition."""
    states = []
    for message in stream:
        states.append(message["data"])
        if condition(states[-1]):
            break
    return states


def is_released(state):
    return state | RELEASED == state


def followers():
    return sum(thread.name == "controls" for thread in threading.enumerate())


def test_both_transports_give_each_change_and_release_everything_when_the_site_is_lost(live, monkeypatch):
    monkeypatch.setattr(controls, "RECENT_STATES", 10_000)  # A busy machine makes many changes at once.
    monkeypatch.setattr(controls, "LINGER_S", 0)
    with (
        live.web.follow("/api/controls", facing=0) as events,
        follow(live.web.url, "api/controls?facing=360") as socket,
    ):
        live.do(StepOn(x_m=1, y_m=1, heading_rad=0), Stand(3), Lean(left_m=0.08), Stand(2), Jump(0.3), Stand(2))
        states = until(socket, lambda state: state["jump"])
        assert until(events, lambda state: state["jump"]) == states
        assert list(states[0]) == ["floor", "track", "time_s", *RELEASED]
        assert (states[0]["floor"], is_released(states[0])) == ("hall", True)
        assert -1 <= min(state["lean_right"] for state in states) < -0.3

        until(socket, lambda state: not state["jump"])
        live.do(Crouch(), Stand(1))
        until(socket, lambda state: state["crouch"])
        with follow(live.web.url, "api/controls?facing=0") as late:
            until(late, lambda state: state["crouch"])
            with live.outage():
                assert until(late, is_released)[-1]["track"] == states[0]["track"]
                live.do(Rise(), StepOff(), Wait(1))
            live.do(StepOn(x_m=1, y_m=1), Stand(1))
            until(late, lambda state: state["track"] != states[0]["track"])
    eventually(lambda: not followers())


def test_a_client_that_falls_behind_skips_to_the_present_and_releases_a_player_who_has_left(occupied, monkeypatch):
    monkeypatch.setattr(controls, "RECENT_STATES", 1)

    async def wait_for(batches, text):
        async for batch in batches:
            if any(text in message.frame for message in batch):
                return

    async def play():
        relay = controls.ControlsRelay(load_config(occupied.config))
        async with aclosing(relay.batches("hall", 0)) as batches:
            await wait_for(batches, "track")
            await asyncio.to_thread(occupied.do, Stand(2), Crouch(), Stand(1))
            await wait_for(batches, '"crouch":true')
            await asyncio.to_thread(occupied.do, Rise(), Stand(1), StepOff(), Wait(2))
            while True:  # A new client is sent nothing once the player has left.
                async with aclosing(relay.batches("hall", 0)) as new:
                    if not await anext(new):
                        break
                await asyncio.sleep(0.1)
            (message,) = await anext(batches)
        relay.close()
        return message.frame

    assert is_released(json.loads(asyncio.run(asyncio.wait_for(play(), PATIENCE_S))))


def test_the_number_of_followers_is_limited(site):
    with ExitStack() as stack:
        for facing in range(controls.MAX_FACINGS):
            stack.enter_context(follow(site.web.url, f"api/controls?facing={facing}"))
        assert site.web.get("/api/controls?facing=180").status_code == 429
        with pytest.raises(InvalidStatus, match="429"):
            stack.enter_context(follow(site.web.url, "api/controls?facing=180"))
        stack.enter_context(follow(site.web.url, "api/controls?facing=0"))


def test_server_sent_controls_that_are_not_read_give_up_their_follower(site, monkeypatch):
    monkeypatch.setattr(streams, "MAX_STALL_S", 0.5)
    monkeypatch.setattr(streams, "KEEP_ALIVE_S", 0)
    monkeypatch.setattr(broadcast, "KEEP_ALIVE_S", 0.01)
    monkeypatch.setattr(streams, "_KEEP_ALIVE", streams.Message(b":" * 1_000_000 + b"\n\n", None))  # to fill buffers
    monkeypatch.setattr(controls, "LINGER_S", 0)
    with site.web.stream("GET", "/api/controls?facing=45") as response:
        eventually(lambda: not followers())
        assert response.read().startswith(b"retry")  # The response has ended properly.
