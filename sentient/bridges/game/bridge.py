"""Connects a game controller to a site, and checks a profile against the site's configuration."""

import logging
import time

from sentient.bridges.follower import Bridge, SourceAvailability
from sentient.bridges.game.controller import Controller
from sentient.bridges.game.profile import Profile
from sentient.floor.blocks import Forces
from sentient.generated import Event
from sentient.site.config import Config
from sentient.site.typos import TypoChecker

log = logging.getLogger(__name__)


class GameBridge(Bridge):
    """A bridge that passes events and forces to a `Controller`, and releases all controls when the floor is empty."""

    def __init__(self, controller: Controller, floors: tuple[str, ...]) -> None:
        self._controller, self._floors = controller, floors

    def on_event(self, event: Event) -> None:
        self._controller.on_movement(event, time.monotonic())

    def on_forces(self, floor: str, forces: Forces) -> None:
        self._controller.on_forces(forces, time.monotonic())

    def on_state(self, source: str, state: SourceAvailability) -> None:
        if source in self._floors and not state.occupied:
            self._controller.release()

    def on_tick(self) -> None:
        self._controller.tick(time.monotonic())


def warn_of_unknown_types(config: Config, profile: Profile) -> None:
    """Log a warning for each movement type that the profile names and that looks misspelt."""
    for warning in TypoChecker(config).warnings(sorted(profile.types()), None):
        log.warning("in the profile, %s", warning)


def warn_of_unknown_gestures(config: Config, profile: Profile, wearable: str) -> None:
    """Log a warning if the wearable has no gesture model, or if its model lacks a gesture that the profile names.

    The labels are checked only if the client's file names the model, and the model is on this machine.
    """
    settings = config.wearables.get(wearable)
    if settings and not settings.gestures:
        log.warning("%s has no gesture model, so it presses nothing. Add `gestures` to it", wearable)
    if settings and settings.gestures and (file := config.base / settings.gestures).is_file():
        from sentient.wearables.gesture import GestureModel

        known = GestureModel.load(file).labels
        for label in sorted(profile.gestures.keys() - set(known)):
            log.warning("the profile names the gesture %s, and %s knows only %s", label, file, ", ".join(known))
