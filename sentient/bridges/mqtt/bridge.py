"""Publishes movements and source states to an MQTT broker. docs/guides/bridges.md lists the topics."""

import json
from collections.abc import Collection, Iterable

from sentient.bridges.follower import Bridge, SourceAvailability
from sentient.bridges.mqtt.broker import MqttBroker
from sentient.bridges.mqtt.homeassistant import DiscoveryConfigs, HomeAssistantDevice, bridge_topic
from sentient.bridges.mqtt.world import WorldTopics
from sentient.bridges.names import slug, slugs
from sentient.errors import InputError
from sentient.floor.movements import type_of
from sentient.generated import Event, Gesture
from sentient.middleware import Address
from sentient.site.config.types import WEARABLE_TYPES


class MqttBridge(Bridge):
    """A bridge to an MQTT broker. States are retained and movements are not, so a restart never repeats a movement.

    Args:
        url: The broker, as `mqtt://[USER@]HOST[:PORT]`, or `mqtts://` for TLS.
        prefix: The first level of the bridge's topics.
        floors: The names of the floors that will be followed.
        types: The movement types to announce to Home Assistant. Others are announced when they first occur.
        wearables: The names of the wearables that will be followed.

    Raises:
        InputError: The URL, the prefix or a source's name cannot be used, or the broker refuses the login.
        UnavailableError: The broker cannot be reached.
    """

    kinds = ("created", "updated")

    def __init__(
        self, url: str, prefix: str, floors: Iterable[str], types: Iterable[str], wearables: Collection[str] = ()
    ) -> None:
        if not prefix or slug(prefix) != prefix:
            raise InputError(f"{prefix!r} cannot be a prefix. Use letters, digits, dashes and underscores")
        self._devices = {
            name: HomeAssistantDevice(prefix, name, name in wearables)
            for name in slugs([*floors, *wearables], "sources")
        }
        self._states = dict.fromkeys(self._devices, SourceAvailability())
        self._types = [type for type in types if type != "movement"]  # That is the base class, not a real type.
        self._gestures: set[tuple[HomeAssistantDevice, str]] = set()
        self._prefix, self._availability_topic = prefix, bridge_topic(prefix)
        self._broker = MqttBroker(url, f"{prefix}-bridge", self._availability_topic)
        self._world: WorldTopics | None = None
        self.on_tick()

    def publish_world(self, address: Address, requests: bool) -> None:
        """Also publish the world model of the site at `address`. With `requests`, answer requests about it too."""
        floors = {name: device for name, device in self._devices.items() if not device.is_wearable}
        self._world = WorldTopics(self._broker, floors, address, self._prefix if requests else None)

    def close(self) -> None:
        """Mark the bridge as offline, and disconnect from the broker."""
        if self._world:
            self._world.close()
        self._broker.close()

    def on_event(self, event: Event) -> None:
        is_new = event.kind == "created"
        levels = [level for level, is_due in (("movement", is_new), ("complete", event.completes)) if is_due]
        if (movement := event.movement) is None or not levels:
            return
        device = self._devices[movement.source]
        # A taught type that refines a built-in one also fires the automations of that type.
        for type in dict.fromkeys((movement.type, type_of(movement).name)):
            if type not in self._types:  # A user-defined type that this client's file does not name.
                self._types.append(type)
                self._announce()
            payload = json.dumps(movement.to_dict() | {"event_type": type})
            for level in levels:
                self._broker.publish(device.topic(level, type), payload, retain=False)
        if is_new and isinstance(movement, Gesture) and movement.label:
            if (device, movement.label) not in self._gestures:
                self._gestures.add((device, movement.label))
                self._publish_discovery(device.gesture_configs(movement.label))
            self._broker.publish(device.topic("gesture", movement.label), payload, retain=False)

    def on_state(self, source: str, state: SourceAvailability) -> None:
        self._states[source] = state
        device = self._devices[source]
        # An unknown occupancy keeps its last value, or a restart would look like someone leaving.
        if state.available and not device.is_wearable:
            self._broker.publish(device.topic("occupancy"), "ON" if state.occupied else "OFF", retain=True)
        self._broker.publish(device.topic("availability"), "online" if state.available else "offline", retain=True)

    def on_tick(self) -> None:
        if self._broker.needs_announcement.is_set():
            self._broker.needs_announcement.clear()
            self._announce()

    def _announce(self) -> None:
        """Publish every discovery message and every retained state again."""
        for source, device in self._devices.items():
            self._publish_discovery(device.status_configs())
            for type in self._types:
                if (type in WEARABLE_TYPES) == device.is_wearable:
                    self._publish_discovery(device.movement_configs(type))
                    if not device.is_wearable:  # A wearable's movements are complete when they are created.
                        self._publish_discovery(device.completion_configs(type))
            self.on_state(source, self._states[source])
        for device, label in self._gestures:
            self._publish_discovery(device.gesture_configs(label))
        if self._world:
            self._world.announce()
        self._broker.publish(self._availability_topic, "online", retain=True)

    def _publish_discovery(self, configs: DiscoveryConfigs) -> None:
        for topic, config in configs.items():
            self._broker.publish(topic, json.dumps(config), retain=True)
