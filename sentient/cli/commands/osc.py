"""`sentient osc`: run the bridge to Open Sound Control."""

import math
from contextlib import closing
from typing import Annotated

import typer

from sentient.cli.options import ConfigOption
from sentient.cli.output import notice
from sentient.cli.site_commands import until_interrupted
from sentient.errors import InputError


def command(
    target: Annotated[str, typer.Argument(metavar="[HOST:PORT]", help="The receiver's address.")] = "127.0.0.1:9000",
    config: ConfigOption = None,
    facing: Annotated[
        float, typer.Option(metavar="DEGREES", help="Where the screen is, anticlockwise from the floor's x axis.")
    ] = 90,
) -> None:
    """Send movements, the players' controls and live forces as OSC over UDP, until Ctrl-C."""
    if not math.isfinite(facing):
        raise InputError(f"--facing is {facing}. Give an angle, such as 90 for a screen along the y axis")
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
