"""`sentient osc`: run the bridge to Open Sound Control."""

import math
from contextlib import closing
from typing import Annotated

import typer

from sentient.cli.options import ConfigOption, FacingOption
from sentient.cli.output import notice
from sentient.cli.site_commands import until_interrupted


def command(
    target: Annotated[str, typer.Argument(metavar="[HOST:PORT]", help="The receiver's address.")] = "127.0.0.1:9000",
    config: ConfigOption = None,
    facing: FacingOption = 90,
) -> None:
    """Send movements, the players' controls and live forces as OSC over UDP, until Ctrl-C."""
    with until_interrupted():
        from sentient.util.extras import require_extra

        require_extra("pythonosc", "osc")
        from sentient.bridges.follower import follow, sources_of
        from sentient.bridges.osc import OscBridge
        from sentient.floor.controls import ControlSettings
        from sentient.site.config import load_config

        settings = load_config(config)
        floors, wearables = sources_of(settings)
        controls = ControlSettings(facing_rad=math.radians(facing))
        with closing(OscBridge(target, floors, wearables, controls)) as bridge:
            notice(f"Sending OSC to {target}. Ctrl-C stops.")
            follow(settings, floors, bridge, wearables)
