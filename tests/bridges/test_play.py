"""`sentient play` against a live site, with a real window that receives the keys."""

import json
import signal
from contextlib import closing

import pytest

from sentient.floor.recognition.model import SHIPPED_MODEL
from sentient.testing import Crouch, Jump, March, Rise, Stand, StepOff, StepOn, simulated_site
from support import eventually, program


class Window:
    def __init__(self, name):
        from Xlib import XK, X, display

        self.name, self._display, self._key_events = name, display.Display(name), []
        self._signs, self._keys = {X.KeyPress: "+", X.KeyRelease: "-"}, XK
        self._display.change_keyboard_control(auto_repeat_mode=X.AutoRepeatModeOff)
        mask = X.KeyPressMask | X.KeyReleaseMask
        window = self._display.screen().root.create_window(0, 0, 99, 99, 0, X.CopyFromParent, event_mask=mask)
        window.map()
        window.set_input_focus(X.RevertToParent, X.CurrentTime)
        self._display.sync()

    def key_sequence(self):
        """The keys so far. As in a game, synthetic ones do not count."""
        while self._display.pending_events():
            event = self._display.next_event()
            if event.type in self._signs and not event.send_event:
                key = self._keys.keysym_to_string(self._display.keycode_to_keysym(event.detail, 0))
                self._key_events.append(self._signs[event.type] + {" ": "space"}.get(key, key))
        return " ".join(self._key_events)

    def close(self):
        self._display.close()


@pytest.fixture
def window(launch):
    server = launch(program("Xvfb"), "-displayfd", 1, "-nolisten", "tcp")
    with closing(Window(f":{eventually(lambda: server.lines)[0]}")) as window:
        yield window
    server.interrupt(signal.SIGTERM)


def test_a_window_gets_the_keys_and_none_stays_down_on_exit(window, occupied, start):
    play = start("play", "-c", occupied.config, DISPLAY=window.name).says("following hall")
    occupied.do(Jump(), Stand(1))
    eventually(lambda: "-space" in window.key_sequence())
    occupied.do(March(4))
    eventually(lambda: "-w" in window.key_sequence())
    occupied.do(Crouch(), Stand(1))
    eventually(lambda: "+c" in window.key_sequence())
    occupied.do(Rise(), Stand(1))
    eventually(lambda: "-c" in window.key_sequence())
    occupied.do(Crouch())
    eventually(lambda: window.key_sequence().count("+c") == 2)
    play.send_signal(signal.SIGTERM)
    play.interrupt(signal.SIGTERM)
    eventually(lambda: window.key_sequence().count("-c") == 2)
    keys = window.key_sequence().split()  # On a slow machine the steps may come late, and so press their key again.
    assert list(dict.fromkeys(key for key in keys if key in ("+c", "+space", "+w"))) == ["+space", "+w", "+c"]
    assert sorted(key[1:] for key in keys if key[0] == "+") == sorted(key[1:] for key in keys if key[0] == "-")


def test_keys_are_released_when_the_site_is_lost_and_play_goes_on_when_it_is_back(occupied, start):
    play = start("play", "platform", "--dry-run", "-c", occupied.config).says("following hall")
    occupied.do(Crouch(), Stand(1))
    play.says("press down")
    with occupied.outage():
        play.says("the site is lost").says("release down")
        assert play.lines == ["press down", "release down"]
        occupied.do(Rise(), StepOff())
    play.says("following hall", 2)
    occupied.do(StepOn(), Stand(2))
    play.says("release shift")
    occupied.do(Crouch())
    play.says("press down", 2).interrupt(signal.SIGHUP)
    # On a slow machine the steps may come late, and so press their key again.
    assert set(play.lines[2:]) == {"press shift", "release shift", "press down", "release down"}
    assert [line for line in play.lines[2:] if line.endswith("down")] == ["press down", "release down"]


def test_a_type_of_the_users_own_presses_a_key(compiled, start, tmp_path):
    types = compiled('#include "movements.idl"\nmodule court { interface Curtsy : sentient::Movement {}; };').__path__
    model = json.loads(SHIPPED_MODEL.read_text())  # What it recognises as a slow crouch becomes a curtsy.
    next(role for role in model["grammar"]["roles"] if role["name"] == "squat")["type"] = "curtsy"
    (tmp_path / "model.json").write_text(json.dumps(model))
    (tmp_path / "mine.yml").write_text("version: 1\nmovements: {curtsy: {pad: north}}")
    floor = {"model": tmp_path / "model.json", "layout": {"tile_m": 1}}
    with simulated_site(speed=5, floor=floor, types=list(types)) as simulation:
        play = start("play", "mine.yml", "--gamepad", "--dry-run", "-c", simulation.config).says("following hall")
        simulation.do(StepOn(), Stand(2), Crouch(seconds=1.5), Stand(1))
        play.says("release north").interrupt()
    assert (play.lines, len(play.notices)) == (["press north", "release north"], 2)


def test_what_cannot_be_played_gives_one_message(simulation, start):
    attempts = {
        "no floor 'attic'. Give --floor one of: hall": start(
            "play", "--dry-run", "--floor", "attic", "-c", simulation.config
        ),
        "there is no display": start("play", "-c", simulation.config, DISPLAY=""),
    }
    for says, play in attempts.items():
        play.finish()
        assert (play.returncode, len(play.notices), says in play.notices[0]) == (2, 1, True), play.notices
