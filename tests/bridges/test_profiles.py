"""Profiles, and the devices that they are played on."""

import sys
from functools import partial
from types import SimpleNamespace
from unittest.mock import Mock, create_autospec

import pytest

from sentient import InputError
from sentient.bridges.game import devices
from sentient.bridges.game.bridge import warn_of_unknown_types
from sentient.bridges.game.profile import load_profile
from sentient.site.config import Config


@pytest.mark.parametrize("name", ["first-person", "platform"])
def test_a_shipped_profile_works_on_both_devices_and_names_only_known_types(name):
    profile = load_profile(name, "key")
    assert all(
        control.key and control.pad
        for control in (*profile.movements.values(), *profile.lean.controls_by_direction().values())
    )
    assert {"jump", "crouch", "step"} <= profile.types() <= Config().load_types().keys()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version: 2\nchords: {}", "its version is 2"),
        (
            "version: 1\nmovements:\n  jump: {key: spacebar}",
            r"mine.yml:3: movements.jump.key: there is no key 'spacebar'",
        ),
        ("version: 1\nmovements:\n  jump: {kye: space}", "mine.yml:3: .*Did you mean key"),
        ("version: 1\nmovements: {jump: {pad: x}}", "the gamepad has no 'x'"),
        ("version: 1\nmovements: {jump: {hold_s: 1}}", "Add key or pad"),
        ("version: 1\nmovements: {jump: space}", "expected keys with values"),
        ("version: 1\nmovements: {crouch: {key: c, hold_s: 1, until: rise}}", "Keep one"),
        ("version: 1\nmovements: {crouch: {key: c, until: crouch}}", "until itself"),
        ("version: 1\nmovements: {static: {key: c}}", "static has no early event"),
        ("version: 1\nmovements: {jump: {pad: south}}", "nothing in it has a `key`"),
        ("version: 1\nlean: {dead_zone_m: 3}", "lean.dead_zone_m"),
        ("version: 1\nlean: {wait_s: -1}", "lean.wait_s"),
        ("version: 1\nmovements: {jump: {key: c, wait_s: 1}}", "Remove wait_s from jump"),
        ("version: 1\nmovements: {jump: [}", "mine.yml:2:.*not valid YAML"),
    ],
)
def test_a_mistake_is_named(text, message, tmp_path):
    (tmp_path / "mine.yml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_profile(str(tmp_path / "mine.yml"), "key")


def test_a_missing_profile_lists_the_shipped_ones():
    with pytest.raises(InputError, match=r"no profile racing.*first-person, platform"):
        load_profile("racing", "key")


def test_a_misspelt_type_is_warned_of(tmp_path, caplog):
    (tmp_path / "mine.yml").write_text("version: 1\nmovements: {jumps: {key: W}}")
    warn_of_unknown_types(Config(), load_profile(str(tmp_path / "mine.yml"), "key"))
    assert "Did you mean 'jump'?" in caplog.text


def test_a_missing_driver_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pynput", None)
    with pytest.raises(InputError, match=r"""Run: pip install "pynput>=[\d.]+" .* pip install '\.\[keyboard\]'"""):
        devices.keyboard()


@pytest.mark.parametrize("is_trusted", [False, True])
def test_on_macos_a_missing_permission_is_named(is_trusted, monkeypatch):
    """The system's side is a stand-in, since only macOS has it."""
    keys = Mock()
    monkeypatch.setattr(devices, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "pynput.keyboard", keys)
    monkeypatch.setitem(sys.modules, "HIServices", SimpleNamespace(AXIsProcessTrusted=lambda: is_trusted))
    if is_trusted:
        devices.keyboard()("w", 1)
        keys.Controller().touch.assert_called_once_with(keys.KeyCode.from_char("w"), True)
    else:
        with pytest.raises(InputError, match="Privacy & Security and then Accessibility"):
            devices.keyboard()


def test_the_gamepad_sends_the_events_that_it_declared(monkeypatch):
    """The kernel's side is a stand-in, since containers have no /dev/uinput."""
    evdev = pytest.importorskip("evdev", reason="evdev is for Linux alone")
    codes = evdev.ecodes
    monkeypatch.setattr(evdev, "UInput", uinput := create_autospec(evdev.UInput))
    with devices.gamepad() as output:
        for change in ("south", 1), ("south", 0), ("north", 1), ("west", 1):
            output(*change)
        for change in ("left_stick_up", 1), ("left_stick_down", 0.5), ("left_stick_up", 0):
            output(*change)
    device, (declared,) = uinput.return_value, uinput.call_args.args
    assert [call.args for call in device.write.call_args_list] == [
        *((codes.EV_KEY, codes.BTN_SOUTH, value) for value in (1, 0)),
        *((codes.EV_KEY, code, 1) for code in (codes.BTN_Y, codes.BTN_X)),  # SDL's north and west
        *((codes.EV_ABS, codes.ABS_Y, value) for value in (-32767, -16384, 16384)),
    ]
    assert codes.BTN_SOUTH in declared[codes.EV_KEY] and dict(declared[codes.EV_ABS])[codes.ABS_Y].max == 32767
    assert (device.syn.call_count, device.close.call_count) == (7, 1)


def test_a_system_without_uinput_gets_advice(monkeypatch, tmp_path):
    evdev = pytest.importorskip("evdev", reason="evdev is for Linux alone")
    monkeypatch.setattr(evdev, "UInput", partial(evdev.UInput, devnode=str(tmp_path / "uinput")))
    with pytest.raises(InputError, match="modprobe uinput"), devices.gamepad():
        pass
