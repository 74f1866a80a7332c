"""Creates a floor's source from its settings."""

from pathlib import Path

from sentient.sources.layout_config import LayoutSettings
from sentient.sources.replay import ReplaySource
from sentient.sources.sensors.lines import SerialSource, TcpSource
from sentient.sources.sensors.lsl import LslSource
from sentient.sources.sensors.nidaq import NidaqSource
from sentient.sources.sensors.plugin import PluginSource
from sentient.sources.sensors.wii import open_wii
from sentient.sources.simulated import SimulatorSource
from sentient.sources.source import Source
from sentient.sources.source_config import SourceSettings


def open_source(settings: SourceSettings, layout: LayoutSettings | None, base: Path) -> Source:
    """Create the source that the settings describe. The sensor does not have to be plugged in yet.

    Args:
        settings: The floor's `source:` section.
        layout: The floor's `layout:` section, if it has one.
        base: The folder that relative paths start from.

    Raises:
        InputError: The settings cannot work: a file or a driver is missing, or the layout does not fit.
    """
    layout = layout or LayoutSettings()
    match settings.type:
        case "replay":
            return ReplaySource(settings, layout, base)
        case "simulator":
            return SimulatorSource(settings, layout)
        case "serial":
            return SerialSource(settings, layout)
        case "tcp":
            return TcpSource(settings, layout)
        case "wii":
            return open_wii(settings, layout, base)
        case "nidaq":
            return NidaqSource(settings, layout)
        case "lsl":
            return LslSource(settings, layout)
        case "plugin":
            return PluginSource(settings, layout)
