"""`sentient mqtt` with mosquitto and Home Assistant itself. Only `make test-home-assistant` runs this.

HOME_ASSISTANT_PYTHON names a Python in which requirements.txt is installed.
"""

import json
import os
import re
from collections import Counter
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from sentient.bridges.follower import SourceAvailability
from sentient.bridges.mqtt.bridge import MqttBridge
from sentient.generated import Event, Gesture
from sentient.testing import Hops, Jump, Rise, Sit, Stand, StepOff, StepOn, Wait, simulated_site
from support import ROOT, eventually

# The topic of a movement is a subscription of its event entity, and that of its final measures is one of a sensor.
JUMP_TOPICS = ("sentient/hall/movement/jump", "sentient/hall/complete/jump")


class HomeAssistant:
    """Controls instance.py, and keeps what it has reported in all its runs."""

    def __init__(self, launch, folder, broker):
        self._launch, self._folder, self._broker, self._runs = launch, folder, broker, []
        (folder / "configuration.yaml").write_text("automation: !include automations.yaml\n")
        (folder / "automations.yaml").write_text("[]\n")

    def start(self):
        command = os.environ["HOME_ASSISTANT_PYTHON"], "-I", Path(__file__).with_name("instance.py")
        self._runs.append(self._launch(*command, self._folder, self._broker.port))
        self.until(lambda: self._runs[-1].lines)

    def stop(self):
        self._runs[-1].stdin.close()
        assert self._runs[-1].finish() == 0, self._runs[-1].notices

    def until(self, condition):
        assert self._runs[-1].until(condition), (self._runs[-1].notices, self.reports("complaint"))
        return condition()

    def reports(self, kind, runs=slice(None)):
        reports = (json.loads(line) for run in self._runs[runs] for line in run.lines)
        return [report for report in reports if report["kind"] == kind]

    def device(self, name):
        reports = self.reports("devices", slice(-1, None))
        return (reports and reports[-1]["devices"].get(name)) or {"entities": {}, "triggers": {}}

    def state(self, name):
        return next((each for each in self.reports("state", slice(-1, None))[::-1] if each["name"] == name), {})

    def shows(self, name, value):
        self.until(lambda: self.state(name).get("value") == value)

    def automate(self, triggers):
        """Add an automation for each trigger. It reports its name and the movement that it was given."""
        movement = (
            "{{ trigger.payload_json if trigger.payload_json is defined else dict(trigger.to_state.attributes) }}"
        )
        automations = [
            {
                "alias": name,
                "mode": "parallel",  # By default, Home Assistant would drop a second firing that comes at once.
                "triggers": [trigger],
                "actions": [{"event": "fired", "event_data": {"name": name, "movement": movement}}],
            }
            for name, trigger in triggers.items()
        ]
        (self._folder / "automations.yaml").write_text(yaml.safe_dump(automations))
        print(file=self._runs[-1].stdin, flush=True)
        self.until(lambda: self.reports("reloaded"))

    def fired(self, name):
        return [report["movement"] for report in self.reports("fired") if report["name"] == name]


@pytest.fixture
def home(launch, tmp_path, broker):
    broker.start(log_subscriptions=True)
    (home := HomeAssistant(launch, tmp_path, broker)).start()
    yield home
    home.stop()
    expected = re.compile("Error returned from MQTT server|Failed to connect to MQTT|took [0-9.]+ seconds|taking over")
    assert [each for each in home.reports("complaint") if not expected.search(each["text"])] == []
    integrations = {name for report in home.reports("devices") for name in report["integrations"]}
    assert not integrations & {"analytics", "bluetooth", "cloud", "dhcp", "network", "ssdp", "usb", "zeroconf"}


def guide_triggers():
    """Return the triggers of the automations that the guide shows."""
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/guides/bridges.md").read_text("utf-8"), re.DOTALL)
    return [trigger for block in blocks for trigger in yaml.safe_load(block)["triggers"]]


def test_a_floor_appears_and_each_automation_fires_once_for_a_jump(home, broker, start):
    def start_bridge():
        return start("mqtt", broker.url, "-c", simulation.config).says("following hall")

    def jump(*script, count=1):
        """Jump, and check that each automation has fired once for every jump so far, and at no other time."""
        home.shows("hall Occupancy", "on")
        count += len(stored())
        simulation.do(Stand(2), *script, Stand(2))
        eventually(lambda: len(stored()) == count)
        ids = Counter(each.id for each in stored())
        home.until(lambda: all(ids.keys() <= {each.get("id") for each in home.fired(name)} for name in triggers))
        for name in triggers:
            assert Counter(each.get("id") for each in home.fired(name)) == ids, name

    def stored():
        return sorted(simulation.site.movements(type="jump"), key=lambda each: each.start_s)

    floor = {"layout": {"tile_m": 2}, "zones": {"door/mat": [[0, 0], [2, 0], [2, 2], [0, 2]]}}
    with simulated_site(speed=2, floor=floor) as simulation:
        bridge = start_bridge()
        for name, value in {"Connection": "on", "Occupancy": "off", "People": "0", "Posture": "empty"}.items():
            home.shows(f"hall {name}", value)
        home.until(lambda: {"jump", "jump (complete)", "sit"} <= home.device("hall")["triggers"].keys())
        home.until(lambda: {"Jump", "Sit", "Drop land", "Jump height"} <= home.device("hall")["entities"].keys())
        hall, (by_topic, by_complete_topic) = home.device("hall"), guide_triggers()
        by_state = {"trigger": "state", "entity_id": hall["entities"]["Jump"]}
        triggers = {
            "device": hall["triggers"]["jump"],
            "device, complete": hall["triggers"]["jump (complete)"],
            "topic": by_topic,
            "topic, complete": by_complete_topic,
            "state": by_state | {"not_from": "unavailable", "not_to": "unavailable"},
        }
        home.automate(triggers)
        broker.wait_for_subscriptions(JUMP_TOPICS)

        simulation.do(StepOn(1.0, 1.0), Stand(2))
        home.shows("hall People in door/mat", "1")
        jump(Jump(0.3))
        (first,), (final,) = home.fired("device"), home.fired("device, complete")
        assert first["flight_time_s"] is None and final["flight_time_s"] == stored()[0].flight_time_s > 0
        home.shows("hall Jump height", str(stored()[0].height_m))
        home.shows("hall Jump flight time", str(stored()[0].flight_time_s))
        assert home.state("hall Jump height")["attributes"]["height_flight_m"] == stored()[0].height_flight_m

        home.shows("hall Posture", "standing")
        simulation.do(Sit(), Stand(2))
        home.shows("hall Posture", "seated")
        simulation.do(Rise())
        home.shows("hall Posture", "standing")

        bridge.kill()
        home.shows("hall Occupancy", "unavailable")
        bridge = start_bridge()
        jump(Hops(3), count=3)
        assert None not in [each["height_m"] for each in home.fired("device, complete")]

        broker.stop()
        home.shows("hall Occupancy", "unavailable")
        broker.start(log_subscriptions=True).wait_for_subscriptions(JUMP_TOPICS)
        jump(Jump())

        with simulation.outage():
            home.shows("hall Connection", "off")
            simulation.do(StepOff(), Wait(0.5))
        home.shows("hall Occupancy", "off")
        simulation.do(StepOn(1.0, 1.0))
        jump(Jump())

        home.stop()
        home.start()
        home.until(lambda: home.device("hall") == hall)
        broker.wait_for_subscriptions(JUMP_TOPICS, times=2)
        jump(Jump())

        simulation.do(StepOff(), Wait(3))
        home.shows("hall Posture", "empty")
        bridge.interrupt()
        home.shows("hall Connection", "unavailable")


def test_names_stay_text_and_a_new_gesture_gets_a_trigger(home, broker):
    floor, label = "Küche / #1 {{ 1 }}", "{{ 1 + 1 }} + #"
    times = dict.fromkeys(("start_s", "end_s", "announced_s"), 1.0)
    gesture = Gesture(id="g", type="gesture", source="wand", confidence=1, flags=(), label=label, **times)
    with closing(MqttBridge(broker.url, "flat", [floor], ["jump", "gesture"], ["wand"])) as bridge:
        bridge.on_state(floor, SourceAvailability(available=True, occupied=True))
        home.shows(f"{floor} Occupancy", "on")
        bridge.on_event(Event(kind="created", movement=gesture))
        home.automate({"gesture": home.until(lambda: home.device("wand")["triggers"].get(label))})
        broker.wait_for_subscriptions(["flat/wand/gesture/"])
        bridge.on_event(Event(kind="created", movement=gesture))
        assert [each["label"] for each in home.until(lambda: home.fired("gesture"))] == [label]
        home.until(lambda: home.device("wand")["entities"].keys() == {"Connection", "Gesture"})
