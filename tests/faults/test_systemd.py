"""The units in deploy/."""

import shlex
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from support import program

DEPLOY = Path(__file__).parents[2] / "deploy"
INSTALLED = "/opt/sentient/bin/sentient"


@pytest.mark.parametrize(("file", "unit"), [("sentient.service",) * 2, ("sentient@.service", "sentient@daq.service")])
def test_systemd_accepts_the_unit_and_rates_it_as_hardened(tmp_path, file, unit):
    (tmp_path / file).write_text((DEPLOY / file).read_text().replace(INSTALLED, f'"{sys.executable}" -m sentient'))

    def analyse(*arguments):
        command = [program("systemd-analyze"), *arguments, tmp_path / unit]
        return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)

    verified = analyse("verify")
    assert (verified.returncode, "sentient" in verified.stderr) == (0, False), verified.stderr
    rated = analyse("security", "--offline=true", "--threshold=25")
    assert rated.returncode == 0, rated.stdout + rated.stderr


def test_the_two_units_differ_only_in_what_they_run():
    whole, part = ((DEPLOY / file).read_text().splitlines()[1:] for file in ("sentient.service", "sentient@.service"))
    assert [line.replace(" %i", "") for line in part] == whole


def test_the_module_of_each_allowed_device_is_loaded_first_so_that_a_sensor_may_be_plugged_in_later():
    modules = {"ttyUSB": "usbserial", "ttyACM": "cdc_acm", "hidraw": "hid", "input": None}  # The last is built in.
    settings = [line.split("=", 1) for line in (DEPLOY / "sentient.service").read_text().splitlines() if "=" in line]

    def words(wanted):
        return {word for key, value in settings if key == wanted for word in value.split()}

    groups = {word.removeprefix("char-") for word in words("DeviceAllow") if word.startswith("char-")}
    assert groups == modules.keys()
    assert {f"modprobe@{module}.service" for module in modules.values() if module} <= words("Wants") & words("After")


def test_the_units_command_tells_systemd_when_it_is_ready_and_stops_cleanly(start, write_config, tmp_path, monkeypatch):
    line = next(line for line in (DEPLOY / "sentient@.service").read_text().splitlines() if "ExecStart=" in line)
    *arguments, _ = shlex.split(line.replace("%i", "nameserver"))[1:]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        monkeypatch.chdir(tmp_path)  # The path of a socket must be short.
        manager.bind("notify")
        manager.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", "notify")
        server = start(*arguments, write_config(tmp_path))
        assert manager.recv(100) == b"READY=1"
    server.ready().interrupt(signal.SIGTERM)
