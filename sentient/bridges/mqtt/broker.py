"""A connection to an MQTT broker that comes back by itself, and never sends anything late."""

import logging
import os
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from urllib.parse import unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from sentient.bridges.mqtt.homeassistant import BIRTH
from sentient.errors import InputError, UnavailableError

PASSWORD = "SENTIENT_MQTT_PASSWORD"
"""The environment variable that keeps a password out of the command line."""
TIMEOUT_S = 10.0
KEEPALIVE_S = 10
"""The broker gives up on a silent bridge after one and a half times this."""
_PORTS = {"mqtt": 1883, "mqtts": 8883}

log = logging.getLogger(__name__)


class MqttBroker:
    """Sends at QoS 0, since a message that is kept and sent again would fire an automation late, or twice.

    `offline` is left on the topic `will` however the connection ends.
    """

    def __init__(self, url: str, name: str, will: str) -> None:
        self.forgetful = threading.Event()
        """Set whenever the broker or Home Assistant may have forgotten what it was told."""
        self._will = will
        self._listeners: dict[str, Callable[[str, bytes], None]] = {}
        self._answered = threading.Event()
        self._refusal: str | None = None
        self._client = client = Client(CallbackAPIVersion.VERSION2, name)
        host, port = self._configure(url)
        self._where = f"the broker at {host}:{port}"
        client.will_set(will, "offline", retain=True)
        client.reconnect_delay_set(1, 5)
        client.on_connect, client.on_disconnect, client.on_message = self._connected, self._disconnected, self._heard
        try:
            client.connect(host, port, KEEPALIVE_S)
        except (OSError, UnicodeError) as error:
            plain = isinstance(error, ConnectionResetError | ssl.SSLEOFError)
            mend = "If that port has no TLS, use mqtt://" if plain else "Start it, or check the URL"
            raise UnavailableError(f"{self._where} cannot be reached ({error}). {mend}") from None
        client.loop_start()
        if not self._answered.wait(TIMEOUT_S):
            self.close()
            raise UnavailableError(f"{self._where} does not answer. Check the port, and whether it needs mqtts://")
        if self._refusal:
            self.close()
            mend = f"Give the user as mqtt://USER@HOST, and the password in {PASSWORD}"
            mend += "" if client.password or PASSWORD in os.environ else ", which is not set"
            raise InputError(f"{self._where} refuses the connection ({self._refusal}). {mend}")

    def publish(self, topic: str, payload: str, retain: bool) -> None:
        self._client.publish(topic, payload, retain=retain)

    def subscribe(self, topic: str, listener: Callable[[str, bytes], None]) -> None:
        """Hear a topic from now on. A retained message is passed over, since it would come again at each connection."""
        self._listeners[topic] = listener
        self._client.subscribe(topic)

    def close(self) -> None:
        self._client.on_disconnect = None
        with suppress(RuntimeError):  # not connected, so the will has said it
            self._client.publish(self._will, "offline", retain=True).wait_for_publish(TIMEOUT_S)
        self._client.disconnect()
        self._client.loop_stop()

    def _configure(self, url: str) -> tuple[str, int]:
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            if not parts.hostname or parts.path.strip("/") or parts.query or parts.fragment:
                raise ValueError
            port = parts.port or _PORTS[parts.scheme]
            secure = _PORTS[parts.scheme] == _PORTS["mqtts"]
        except (ValueError, KeyError):  # the URL is not shown, as it may hold a password
            raise InputError("the broker's URL is wrong. Give mqtt://[USER@]HOST[:PORT], or mqtts:// for TLS") from None
        if parts.username:
            password = unquote(parts.password) if parts.password else os.environ.get(PASSWORD)
            self._client.username_pw_set(unquote(parts.username), password)
        if secure:
            self._client.tls_set()
        return parts.hostname, port

    def _connected(self, client: Client, _: Any, flags: object, reason: ReasonCode, properties: object) -> None:
        refusal = str(reason) if reason.is_failure else None
        if refusal is None:
            log.info("connected to %s", self._where)
            client.subscribe([(topic, 0) for topic in (BIRTH, *self._listeners)])
            self.forgetful.set()
        elif self._answered.is_set() and refusal != self._refusal:
            log.warning("%s refuses the connection (%s), trying again", self._where, refusal)
        self._refusal = refusal
        self._answered.set()

    def _disconnected(self, *_: object) -> None:
        if self._answered.is_set() and not self._refusal:
            log.warning("%s is lost, trying again", self._where)

    def _heard(self, client: Client, _: Any, message: MQTTMessage) -> None:
        if listener := self._listeners.get(message.topic):
            if not message.retain:
                listener(message.topic, bytes(message.payload))
        elif message.payload == b"online":
            self.forgetful.set()
