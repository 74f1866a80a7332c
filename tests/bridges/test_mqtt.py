"""`sentient mqtt` with a real mosquitto, and a client that subscribes as Home Assistant does."""

import json
import subprocess
from contextlib import closing
from dataclasses import replace

import pytest

from sentient import InputError, UnavailableError, generated
from sentient.bridges.mqtt.bridge import MqttBridge
from sentient.bridges.mqtt.broker import PASSWORD_VARIABLE
from sentient.bridges.mqtt.world import floor_posture
from sentient.client.erasure import erase
from sentient.generated import Erasure, Event, Movement
from sentient.site.config import load_config
from sentient.site.stubs import ServiceStubs
from sentient.testing import Jump, Rise, Sit, Stand, StepOff, StepOn, Wait, simulated_site
from support import eventually, program
from support.patient import lift_time_limits

TIMES = dict.fromkeys(("start_s", "end_s", "announced_s"), 1.0)
JUMP = generated.Jump(id="j", type="jump", source="hall", confidence=1, flags=(), **TIMES)


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    lift_time_limits(monkeypatch.setattr)


def test_one_jump_fires_once_and_no_restart_fires_or_empties_the_room(broker, new_home, simulation, start):
    def bridge():
        return start("mqtt", broker.url, "-c", simulation.config)

    def shows(occupancy):
        eventually(lambda: home.occupancy() == occupancy)

    def jump():
        """Jump, and check that this jump alone has fired each trigger: once when created, and once when complete."""
        simulation.do(Stand(2), Jump(), Stand(1))
        eventually(lambda: home.fired("jump (complete)") and home.fired("drop_land"))
        stored = max(simulation.site.movements(type="jump"), key=lambda each: each.start_s)
        (first,), (final,) = home.fired("jump"), home.fired("jump (complete)")
        assert (first["event_type"], first["id"], first["flight_time_s"]) == ("jump", stored.id, None)
        assert (final["id"], final["flight_time_s"]) == (stored.id, stored.flight_time_s) and stored.flight_time_s

    broker.start()
    home, first = new_home(), bridge()
    shows("OFF")
    simulation.do(StepOn())
    jump()
    shows("ON")

    first.kill()
    shows("unavailable")
    second = bridge()
    shows("ON")
    assert "OFF" not in "".join(home.payloads("sentient/hall/occupancy")).partition("ON")[2]
    assert "movement" not in {trigger["subtype"] for trigger in home.configs("device_automation")}

    home = new_home()  # Home Assistant starts again
    shows("ON")
    with simulation.outage():
        shows("unavailable")
        simulation.do(StepOff(), Wait(0.5))
    shows("OFF")
    simulation.do(StepOn())
    jump()
    second.interrupt()
    shows("unavailable")


def test_a_jump_while_the_broker_is_down_is_never_published(broker, new_home, caplog):
    with closing(MqttBridge(broker.start().url, "sentient", ["hall"], ["jump"])) as bridge:
        broker.stop()
        eventually(lambda: "is lost" in caplog.text)
        bridge.on_event(Event(kind="created", movement=JUMP))
        broker.start()
        home = new_home()
        eventually(lambda: bridge.on_tick() or home.payloads("sentient/availability"))
        bridge.on_event(Event(kind="created", movement=replace(JUMP, id="later")))
        assert [each["id"] for each in eventually(lambda: home.fired("jump"))] == ["later"]


def test_each_trigger_of_a_type_and_of_its_base_fires_once_whatever_the_updates(broker, new_home):
    refined = replace(JUMP, type="depth_jump", base_type="jump")
    with closing(MqttBridge(broker.start().url, "sentient", ["hall"], ["jump"])) as bridge:
        home = new_home()
        bridge.on_event(Event(kind="created", movement=refined))
        for height_m, completes in ((0.1, None), (0.2, True), (0.3, None)):
            bridge.on_event(Event(kind="updated", movement=replace(refined, height_m=height_m), completes=completes))
        bridge.on_event(Event(kind="created", movement=replace(JUMP, type="bow"), completes=True))
        eventually(lambda: home.fired("bow") and home.fired("bow (complete)"))
    for type in ("jump", "depth_jump"):
        assert [(each["event_type"], each["height_m"]) for each in home.fired(type)] == [(type, None)]
        assert [each["height_m"] for each in home.fired(f"{type} (complete)")] == [0.2]


def test_each_floor_is_a_device_that_is_announced_again_when_asked(broker, new_home):
    floors = ["hall", "Küche / #1"]
    broker.start()
    with closing(MqttBridge(broker.url, "flat", floors, ["jump"])) as bridge:
        home = new_home()
        eventually(lambda: home.payloads("flat/availability"))
        eventually(lambda: len(home.configs(r"\w+")) == 14)
        entities, triggers = home.configs("(event|binary_sensor|sensor)"), home.configs("device_automation")
        devices = {(config["device"]["name"], *config["device"]["identifiers"]) for config in entities + triggers}
        assert sorted(name for name, _ in devices) == sorted(floors) and len({id for _, id in devices}) == 2
        assert len({entity["unique_id"] for entity in entities}) == 10
        assert {(config["state_topic"], *config["event_types"]) for config in home.configs("event")} == {
            (config["topic"], config["subtype"]) for config in triggers if "complete" not in config["subtype"]
        }

        home.client.publish("homeassistant/status", "online")
        eventually(lambda: bridge.on_tick() or len(home.configs(r"\w+")) >= 28)

        bow = Movement(id="b", type="deep_bow", source=floors[1], confidence=1, flags=(), **TIMES)
        bridge.on_event(Event(kind="created", movement=bow))
        assert eventually(lambda: home.fired("deep_bow"))[0]["source"] == floors[1]


def test_a_floor_has_the_posture_that_its_people_share():
    crowds = [], [None], ["seated", None, "seated"], ["seated", "standing"]
    assert [floor_posture(postures) for postures in crowds] == ["empty", "unknown", "seated", "mixed"]


def test_a_password_comes_from_the_environment(broker, tmp_path, monkeypatch):
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "floor", "secret"], check=True)
    url = broker.start(f"password_file {tmp_path / 'users'}").url.replace("//", "//floor@")
    monkeypatch.setenv(PASSWORD_VARIABLE, "wrong")
    with pytest.raises(InputError, match="refuses the connection"):
        MqttBridge(url, "sentient", [], [])
    monkeypatch.setenv(PASSWORD_VARIABLE, "secret")
    MqttBridge(url, "sentient", [], []).close()


def test_what_cannot_work_is_refused(broker):
    with pytest.raises(UnavailableError, match="cannot be reached"):
        MqttBridge(broker.url, "sentient", [], [])
    for url in (broker.url.replace("mqtt", "http"), f"{broker.url}/topic", "mqtt://", "127.0.0.1:port"):
        with pytest.raises(InputError, match="URL is wrong"):
            MqttBridge(url, "sentient", [], [])
    with pytest.raises(InputError, match="cannot be a prefix"):
        MqttBridge(broker.url, "a/#", [], [])


def test_the_world_is_published_and_answers_requests_only_when_enabled(broker, new_home, start):
    def sensor(name):
        configs = [config for config in home.configs("sensor") if config["name"] == name]
        return configs and home.payloads(configs[0]["state_topic"])[-1:]

    def ask(topic, request):
        replies = len(home.payloads(f"{topic}/reply"))
        home.client.publish(topic, request if isinstance(request, str) else json.dumps(request))
        return json.loads(eventually(lambda: home.payloads(f"{topic}/reply")[replies:])[0])

    def changes():
        return [json.loads(payload) for payload in home.payloads("sentient/hall/world/change")]

    broker.start()
    home, report = new_home(), {"person": "Ada", "floor": "hall", "location": {"x_m": 1, "y_m": 1}}
    home.client.publish("sentient/snapshot", "{}", retain=True)
    eventually(lambda: home.payloads("sentient/snapshot"))
    floor = {"layout": {"tile_m": 2}, "zones": {"door/mat": [[0, 0], [2, 0], [2, 2], [0, 2]]}}
    with simulated_site(speed=4, floor=floor) as simulation:
        start("mqtt", broker.url, "-c", simulation.config, "--requests")
        start("mqtt", broker.url, "-c", simulation.config, "--prefix", "silent")
        eventually(lambda: all(home.payloads(f"{prefix}/hall/people") for prefix in ("sentient", "silent")))
        simulation.do(StepOn(1.0, 1.0), Stand(1))
        eventually(lambda: sensor("People") == sensor("People in door/mat") == ["1"])
        simulation.do(Stand(2), Sit(), Stand(2))
        eventually(lambda: sensor("Posture") == ["seated"])
        home.client.publish("silent/identify", json.dumps(report | {"person": "Eve"}))
        ada = ask("sentient/identify", report)["occupant"]
        eventually(lambda: json.loads(home.payloads("sentient/hall/world")[-1])["occupants"][0]["person"] == "Ada")
        assert "not usable JSON" in ask("sentient/identify", "Ada is here")["error"]
        simulation.do(Rise(), StepOff(), Wait(1))
        eventually(lambda: changes()[-1]["kind"] == "departed" and sensor("Posture") == ["empty"])
        assert ask("sentient/snapshot", {"at_s": ada["since_s"] + 1})["occupants"][0]["person"] == "Ada"
    eventually(lambda: home.payloads("sentient/hall/world/availability")[-1] == "offline")
    assert [change["seq"] for change in changes()] == list(range(1, len(changes()) + 1))
    assert [c["kind"] for c in changes() if c["kind"] != "changed"] == ["arrived", "entered", "exited", "departed"]
    assert (home.payloads("silent/identify/reply"), len(home.payloads("sentient/snapshot/reply"))) == ([], 1)


def test_no_retained_topic_names_an_erased_person(broker, new_home, simulation):
    def retained():
        home = new_home()
        home.client.publish("end", "of what is retained")
        eventually(lambda: home.payloads("end"))
        return b" ".join(message.payload for message in home.messages if message.retain).decode()

    def name(person):
        eventually(lambda: simulation.site.world.identify(person, floor="hall", x_m=0.5, y_m=0.5))
        eventually(lambda: person in retained())

    config = load_config(simulation.config)
    with (
        closing(MqttBridge(broker.start().url, "sentient", ["hall"], [])) as bridge,
        ServiceStubs(config.address) as stubs,
    ):
        bridge.publish_world(config.address, requests=False)
        simulation.do(StepOn(), Stand(2))
        name("Ada Lovelace")
        erase(stubs, Erasure(person="Ada Lovelace"))
        eventually(lambda: "Ada Lovelace" not in retained())
        simulation.do(StepOff(), Wait(3), StepOn(), Stand(2))
        name("Grace Hopper")
    eventually(lambda: "Grace Hopper" not in retained())  # since a bridge that has stopped would miss an erasure
