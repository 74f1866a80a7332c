"""The drivers of the Wii Balance Board.

`kernel` reads the board through Linux's own driver. On other systems `hid_source` reads it through hidapi: `protocol`
speaks the board's reports, over a connection from `hid_port`. `board` holds what the two drivers share. They give the
same channels in the same unit, so a site's file and its calibration suit either.
"""

import sys
from pathlib import Path

from sentient.sources.layout_config import LayoutSettings
from sentient.sources.sensors.wii.hid_source import HidWiiSource
from sentient.sources.source import Source
from sentient.sources.source_config import WiiSettings


def open_wii(settings: WiiSettings, layout: LayoutSettings, base: Path) -> Source:
    """Create the driver that suits this system. The arguments are as in `open_source`."""
    if sys.platform == "linux":
        from sentient.sources.sensors.wii.kernel import KernelWiiSource

        return KernelWiiSource(settings, layout, base)
    return HidWiiSource(settings, layout)
