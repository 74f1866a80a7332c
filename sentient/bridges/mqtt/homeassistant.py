"""Builds the MQTT topics of a floor or a wearable, and the discovery messages that Home Assistant needs."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, get_args

from sentient.bridges.names import slug, slugs
from sentient.generated import Posture

BIRTH_TOPIC = "homeassistant/status"
"""The topic on which Home Assistant publishes `online` when it starts."""

_ORIGIN = {"name": "Sentient", "sw_version": version("sentient")}

_JUMP_SENSORS = {
    "height_m": {"name": "Jump height", "device_class": "distance", "unit_of_measurement": "m"},
    "flight_time_s": {"name": "Jump flight time", "device_class": "duration", "unit_of_measurement": "s"},
}

DiscoveryConfigs = dict[str, dict[str, Any]]
"""Discovery messages by topic."""


def bridge_topic(prefix: str) -> str:
    """Return the topic that says whether the bridge itself is online."""
    return f"{prefix}/availability"


@dataclass(frozen=True)
class HomeAssistantDevice:
    """A floor or a wearable, as a device in Home Assistant."""

    prefix: str
    source: str
    is_wearable: bool = False

    def topic(self, *levels: str) -> str:
        """Return the topic `PREFIX/SOURCE/LEVEL/...`, with each name made safe for a topic."""
        return "/".join([self.prefix, *map(slug, (self.source, *levels))])

    def status_configs(self) -> DiscoveryConfigs:
        """Return the discovery messages of the connection sensor and, for a floor, the occupancy sensor."""
        bridge, floor = {"topic": bridge_topic(self.prefix)}, {"topic": self.topic("availability")}
        occupancy = {
            "name": "Occupancy",
            "device_class": "occupancy",
            "state_topic": self.topic("occupancy"),
            "availability": [bridge, floor],
            "availability_mode": "all",
        }
        connection = {
            "name": "Connection",
            "device_class": "connectivity",
            "entity_category": "diagnostic",
            "state_topic": floor["topic"],
            "payload_on": "online",
            "payload_off": "offline",
            "availability": [bridge],
        }
        configs = self._entity("binary_sensor", "connection", connection)
        return configs if self.is_wearable else self._entity("binary_sensor", "occupancy", occupancy) | configs

    def world_configs(self, zones: Iterable[str]) -> DiscoveryConfigs:
        """Return the discovery messages of the sensors of the floor's posture, its people and those in each zone."""
        topics = bridge_topic(self.prefix), self.topic("availability"), self.topic("world", "availability")
        common = {"availability": [{"topic": topic} for topic in topics], "availability_mode": "all"}
        posture = {
            "name": "Posture",
            "device_class": "enum",
            "options": [*get_args(Posture), "mixed", "empty"],
            "state_topic": self.topic("posture"),
            "value_template": "{{ none if value == 'unknown' else value }}",
        }
        configs = self._entity("sensor", "posture", posture | common)
        common |= {"state_class": "measurement"}
        configs |= self._entity("sensor", "people", {"name": "People", "state_topic": self.topic("people"), **common})
        for zone, short in slugs(zones, "zones").items():
            config = {"name": f"People in {zone}", "state_topic": self.topic("zone", zone), **common}
            configs |= self._entity("sensor", f"zone_{short}", config)
        return configs

    def movement_configs(self, type: str) -> DiscoveryConfigs:
        """Return the discovery messages of a movement type: an automation trigger, and an event entity for history.

        The entity has no availability topic. Each time it became available, Home Assistant would restore its last event
        as a change of state, and so trigger automations again.
        """
        topic, name = self.topic("movement", type), f"movement_{slug(type)}"
        event = {"name": type.replace("_", " ").capitalize(), "state_topic": topic, "event_types": [type]}
        trigger = {"automation_type": "trigger", "topic": topic, "type": "movement", "subtype": type}
        return self._entity("event", name, event) | self._config("device_automation", name, trigger)

    def completion_configs(self, type: str) -> DiscoveryConfigs:
        """Return the discovery messages for a type's final measures: a second trigger and, for a jump, sensors.

        The sensors have no availability topic either, for the reason that `movement_configs` gives.
        """
        topic = self.topic("complete", type)
        trigger = {"automation_type": "trigger", "topic": topic, "type": "movement", "subtype": f"{type} (complete)"}
        configs = self._config("device_automation", f"complete_{slug(type)}", trigger)
        for measure, description in _JUMP_SENSORS.items() if type == "jump" else ():
            sensor = {
                "state_topic": topic,
                "value_template": f"{{{{ value_json.{measure} }}}}",
                "json_attributes_topic": topic,
                "state_class": "measurement",
                "suggested_display_precision": 2,
                "force_update": True,  # Two jumps in a row may have the same value.
            }
            configs |= self._entity("sensor", f"jump_{measure}", description | sensor)
        return configs

    def gesture_configs(self, label: str) -> DiscoveryConfigs:
        """Return the discovery message of the automation trigger for one gesture.

        Each gesture has its own topic, because a label that is selected by a template would not always stay text.
        """
        topic = self.topic("gesture", label)
        trigger = {"automation_type": "trigger", "topic": topic, "type": "gesture", "subtype": label}
        return self._config("device_automation", f"gesture_{slug(label)}", trigger)

    @property
    def _id(self) -> str:
        return f"{self.prefix}_{slug(self.source)}"

    def _entity(self, component: str, name: str, config: dict[str, Any]) -> DiscoveryConfigs:
        return self._config(component, name, config | {"unique_id": f"{self._id}_{name}"})

    def _config(self, component: str, name: str, config: dict[str, Any]) -> DiscoveryConfigs:
        model = "Wearable" if self.is_wearable else "Floor"
        device = {"identifiers": [self._id], "name": self.source, "manufacturer": "Sentient", "model": model}
        return {f"homeassistant/{component}/{self._id}/{name}/config": config | {"device": device, "origin": _ORIGIN}}
