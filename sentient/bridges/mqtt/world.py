"""Publishes the world model over MQTT, and answers requests about it. docs/guides/world.md lists the topics."""

import json
import logging
import threading
import time
from collections import deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from sentient.bridges.mqtt.broker import MqttBroker
from sentient.bridges.mqtt.homeassistant import HomeAssistantDevice
from sentient.client import follower
from sentient.errors import SentientError
from sentient.generated import Change, Posture, Report, Snapshot
from sentient.middleware import Address
from sentient.middleware.channels import POLL_S
from sentient.schema import Value
from sentient.schema.codec import from_json
from sentient.schema.values import to_json
from sentient.site.stubs import ServiceStubs

MAX_WAITING_REQUESTS = 100
"""How many requests may wait for the site. Beyond this limit, chosen by judgement, the oldest is dropped."""
REFRESH_S = 1.0
"""How often the retained topics are refreshed when no change is reported. An erasure, for example, reports none."""

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class SnapshotRequest(Value):
    """The payload of a request for a snapshot, at the time `at_s` or else now."""

    at_s: float | None = None


def floor_posture(postures: Collection[Posture | None]) -> str:
    """Return the posture that the people on a floor share, or else `mixed`, `unknown` or `empty`."""
    known = {posture for posture in postures if posture}
    if len(known) == 1:
        return known.pop()
    return "mixed" if known else "unknown" if postures else "empty"


class WorldTopics:
    """Keeps the world's topics up to date.

    It works in its own thread, so that movements are still published while the world service is down.

    Args:
        broker: The connection to publish on.
        devices: The floors to publish, by name.
        address: The address of the site.
        prefix: The topic prefix under which to answer `identify` and `snapshot` requests. None answers no requests.
    """

    def __init__(
        self, broker: MqttBroker, devices: Mapping[str, HomeAssistantDevice], address: Address, prefix: str | None
    ) -> None:
        self._broker, self._devices = broker, devices
        self._stubs = ServiceStubs(address, follower.TIMEOUT_S)
        self._retained: dict[str, str] = {}
        self._requests: deque[tuple[str, bytes]] = deque(maxlen=MAX_WAITING_REQUESTS)
        self._lock, self._closed = threading.Lock(), threading.Event()
        if prefix:
            for name in ("identify", "snapshot"):
                broker.subscribe(f"{prefix}/{name}", lambda topic, payload: self._requests.append((topic, payload)))
        self._thread = threading.Thread(target=self._run, name="world over MQTT", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Stop the thread, and mark the world as offline."""
        self._closed.set()
        self._thread.join(2 * follower.TIMEOUT_S)
        self._mark_offline()
        self._stubs.close()

    def announce(self) -> None:
        """Publish every retained message again."""
        with self._lock:
            for topic, payload in self._retained.items():
                self._broker.publish(topic, payload, retain=True)

    def _run(self) -> None:
        seq, last_error, published_at = None, None, 0.0
        while not self._closed.is_set():
            try:
                changes = self._stubs.world.changes(seq, POLL_S)
                if changes or time.monotonic() - published_at > REFRESH_S:
                    self._publish_snapshot(self._stubs.world.snapshot())
                    published_at = time.monotonic()
                if changes:
                    self._publish_changes(changes)
                    seq, last_error = changes[-1].seq, None
            except SentientError as error:
                if last_error is None:
                    log.warning("the world is not published, trying again: %s", error)
                seq, last_error = None, error  # Changes during the outage are skipped, because they would be late.
                self._mark_offline()
                self._closed.wait(POLL_S)
            for _ in range(len(self._requests)):
                topic, payload = self._requests.popleft()
                self._broker.publish(f"{topic}/reply", json.dumps(self._answer(topic, payload)), retain=False)

    def _mark_offline(self) -> None:
        """Mark the world as offline, and clear the retained topic that names people, as an erasure would be missed."""
        for device in self._devices.values():
            self._publish_retained({device.topic("world"): "", device.topic("world", "availability"): "offline"})

    def _publish_changes(self, changes: tuple[Change, ...]) -> None:
        for change in changes:
            subject = change.occupant or change.object
            if subject and (device := self._devices.get(subject.floor)):
                self._broker.publish(device.topic("world", "change"), json.dumps(change.to_dict()), retain=False)

    def _publish_snapshot(self, snapshot: Snapshot) -> None:
        world = snapshot.to_dict()
        for floor, device in self._devices.items():
            parts = {name: [item for item in world[name] if item["floor"] == floor] for name in world if name != "seq"}
            counts = {zone["name"]: zone["count"] for zone in parts["zones"]}
            postures = [occupant.posture for occupant in snapshot.occupants if occupant.floor == floor]
            configs = device.world_configs(counts)
            self._publish_retained({topic: json.dumps(config) for topic, config in configs.items()})
            self._publish_retained({device.topic("zone", name): str(count) for name, count in counts.items()})
            self._publish_retained({device.topic("people"): str(len(parts["occupants"]))})
            self._publish_retained({device.topic("posture"): floor_posture(postures)})
            self._publish_retained({device.topic("world"): json.dumps({"seq": snapshot.seq, **parts})})
            self._publish_retained({device.topic("world", "availability"): "online"})

    def _publish_retained(self, payloads: Mapping[str, str]) -> None:
        """Publish, as retained messages, the payloads that differ from the last ones on their topics."""
        with self._lock:
            for topic, payload in payloads.items():
                if self._retained.get(topic) != payload:
                    self._retained[topic] = payload
                    self._broker.publish(topic, payload, retain=True)

    def _answer(self, topic: str, payload: bytes) -> dict[str, Any]:
        """Return the reply to one request, which has the key `error` if the request failed."""
        try:
            if topic.endswith("/identify"):
                return {"occupant": to_json(self._stubs.world.identify(from_json(payload, Report)))}
            return self._stubs.world.snapshot(from_json(payload or b"{}", SnapshotRequest).at_s).to_dict()
        except SentientError as error:
            return {"error": str(error)}
