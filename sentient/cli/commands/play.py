"""`sentient play`: run the bridge to a game."""

import math
from contextlib import ExitStack
from typing import Annotated

import typer

from sentient.cli.options import ConfigOption, FacingOption, FloorOption, choose_source
from sentient.cli.output import notice
from sentient.cli.site_commands import until_interrupted


def command(
    profile: Annotated[
        str, typer.Argument(help="first-person, platform, or a YAML file of your own.")
    ] = "first-person",
    config: ConfigOption = None,
    floor: FloorOption = None,
    wearable: Annotated[
        str | None, typer.Option(metavar="NAME", help="The wearable to use, if the site has several.")
    ] = None,
    facing: FacingOption = 90,
    gamepad: Annotated[bool, typer.Option("--gamepad", help="Emulate a gamepad, not a keyboard.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the presses instead of making them.")] = False,
) -> None:
    """Turn movements and gestures into key presses for a game, until Ctrl-C."""
    with until_interrupted(), ExitStack() as stack:
        from sentient.bridges.follower import follow, sources_of
        from sentient.bridges.game import devices
        from sentient.bridges.game.bridge import GameBridge, warn_of_unknown_gestures, warn_of_unknown_types
        from sentient.bridges.game.controller import Controller, Output
        from sentient.bridges.game.controls import DeviceKind
        from sentient.bridges.game.profile import load_profile
        from sentient.site.config import load_config

        device: DeviceKind = "pad" if gamepad else "key"
        settings, bindings = load_config(config), load_profile(profile, device)
        warn_of_unknown_types(settings, bindings)
        if dry_run:
            output: Output = devices.print_output
        else:
            output = stack.enter_context(devices.gamepad()) if gamepad else devices.keyboard()
        floors, wearables = sources_of(settings)
        floors = (choose_source("floor", floors, floor),) if bindings.floor_controls() or floor else ()
        wearables = (choose_source("wearable", wearables, wearable),) if bindings.gestures or wearable else ()
        for name in wearables:
            warn_of_unknown_gestures(settings, bindings, name)
        notice(f"Playing {profile} on {' and '.join(floors + wearables)}. Ctrl-C stops.")
        controller = Controller(bindings, device, output, math.radians(facing))
        follow(settings, floors, GameBridge(controller, floors), wearables)
