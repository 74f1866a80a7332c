"""A real mosquitto, and a subscriber that listens as Home Assistant does."""

import json
import re
import signal
from getpass import getuser

from paho.mqtt.client import CallbackAPIVersion, Client

from support import PATIENCE_S, free_port


class Mosquitto:
    """Forgets everything when it stops."""

    def __init__(self, run, folder):
        self.port = free_port()
        self.url, self._run, self._file = f"mqtt://127.0.0.1:{self.port}", run, folder / "mosquitto.conf"

    def start(self, settings="allow_anonymous true", log_subscriptions=False):
        settings += "\nlog_type information\nlog_type subscribe" * log_subscriptions
        self._file.write_text(f"user {getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")
        self._process = self._run("-c", self._file).says("running")
        return self

    def wait_for_subscriptions(self, topics, times=1):
        for topic in topics:
            self._process.says(f" {topic}", times)

    def stop(self):
        self._process.interrupt(signal.SIGTERM)


class Home:
    """Knows no topic but by discovery."""

    def __init__(self, port):
        self.messages, self.subscribed = [], False
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.on_message = lambda client, _, message: self.messages.append(message)
        self.client.on_subscribe = lambda *_: setattr(self, "subscribed", True)
        self.client.connect("127.0.0.1", port, PATIENCE_S)
        self.client.subscribe("#")
        self.client.loop_start()

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()
        self.client.on_message = self.client.on_subscribe = self.client = None

    def payloads(self, topic):
        return [message.payload.decode() for message in self.messages if message.topic == topic]

    def configs(self, component):
        pattern = rf"homeassistant/{component}/[\w-]+/[\w-]+/config"
        return [json.loads(each.payload) for each in self.messages if re.fullmatch(pattern, each.topic, re.ASCII)]

    def fired(self, subtype):
        topics = {config["topic"] for config in self.configs("device_automation") if config["subtype"] == subtype}
        return [json.loads(payload) for topic in topics for payload in self.payloads(topic)]

    def occupancy(self):
        for config in self.configs("binary_sensor"):
            if config["device_class"] == "occupancy":
                online = all(self.payloads(each["topic"])[-1:] == ["online"] for each in config["availability"])
                return self.payloads(config["state_topic"])[-1] if online else "unavailable"
        return None
