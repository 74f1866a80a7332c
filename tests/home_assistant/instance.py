"""Runs Home Assistant's core with its MQTT and automation integrations, in a Python that has Home Assistant installed.

The arguments are its configuration folder and the port of a broker on loopback. The `hass` command is not used, because
it always starts integrations that listen on the network or contact other hosts.

It prints one JSON object on each line: a change of `state`, an automation that `fired`, or the `devices` whenever they
change. It also prints a `complaint` for each warning of Home Assistant's. A line on stdin reloads the automations, and
the end of stdin stops it.
"""

import asyncio
import ipaddress
import json
import logging
import socket
import sys

from homeassistant import bootstrap, config, config_entries, core, loader
from homeassistant.components.device_automation import DeviceAutomationType, async_get_device_automations
from homeassistant.core_config import async_process_ha_core_config
from homeassistant.helpers import device_registry, entity_registry
from homeassistant.setup import async_setup_component


def report(kind, **details):
    sys.stdout.write(json.dumps({"kind": kind, **details}, default=str) + "\n")
    sys.stdout.flush()


class Complaints(logging.Handler):
    def emit(self, record):
        report("complaint", logger=record.name, text=self.format(record))


def allow_only_loopback(event, arguments):
    """An audit hook that stops Python from using any other address."""
    if event == "socket.bind" and sys._getframe(1).f_code is socket.create_connection.__code__:
        return  # This is the local end of a connection. Its other end is checked next.
    if event in ("socket.bind", "socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    try:
        is_loopback = ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_loopback = False
    if not is_loopback:
        report("complaint", logger="network", text=f"{event} of {host!r}")
        raise PermissionError(f"{host!r} is not on loopback")


async def start(folder, port):
    hass = core.HomeAssistant(folder)
    loader.async_setup(hass)
    hass.config.skip_pip = True
    settings = await config.async_hass_config_yaml(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, settings)
    assert await bootstrap.async_load_base_functionality(hass)
    await async_process_ha_core_config(hass, {})
    # MQTT needs these only to upload certificates. The web server would look for this machine's public address.
    for name in ("http", "file_upload"):
        hass.config.components.add(name)

    @core.callback
    def on_state(event):
        if state := event.data["new_state"]:
            report("state", name=state.name, value=state.state, attributes=dict(state.attributes))

    hass.bus.async_listen("state_changed", on_state)
    hass.bus.async_listen("fired", core.callback(lambda event: report("fired", **event.data)))
    for name in ("homeassistant", "mqtt", "automation"):
        assert await async_setup_component(hass, name, settings), name
    await hass.async_start()
    if not hass.config_entries.async_entries("mqtt"):  # This is the form that a user fills in.
        form = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        other = {"set_client_cert": False, "set_ca_cert": "off", "transport": "tcp"}
        answers = {"broker": "127.0.0.1", "port": port, "other_settings": other}
        result = await hass.config_entries.flow.async_configure(form["flow_id"], answers)
        assert result["type"] == "create_entry", result
    return hass


async def watch_devices(hass):
    """Report each device's entities, and the triggers that the automation editor offers for it."""
    before = None
    while True:
        devices = {}
        (entry,) = hass.config_entries.async_entries("mqtt")
        for device in device_registry.async_entries_for_config_entry(device_registry.async_get(hass), entry.entry_id):
            entities = entity_registry.async_entries_for_device(entity_registry.async_get(hass), device.id)
            triggers = await async_get_device_automations(hass, DeviceAutomationType.TRIGGER, [device.id])
            devices[device.name] = {
                "entities": {entity.original_name: entity.entity_id for entity in entities},
                "triggers": {each["subtype"]: each for each in triggers[device.id] if each["domain"] == "mqtt"},
            }
        if devices != before:
            report("devices", devices=(before := devices), integrations=sorted(hass.config.top_level_components))
        await asyncio.sleep(0.5)


async def main(folder, port):
    hass = await start(folder, int(port))
    async with asyncio.TaskGroup() as tasks:
        watching = tasks.create_task(watch_devices(hass))
        while await asyncio.to_thread(sys.stdin.readline):
            await hass.services.async_call("automation", "reload", blocking=True)
            report("reloaded")
        watching.cancel()
    await hass.async_stop()


if __name__ == "__main__":
    sys.addaudithook(allow_only_loopback)
    logging.getLogger().addHandler(Complaints(logging.WARNING))
    asyncio.run(main(*sys.argv[1:]))
