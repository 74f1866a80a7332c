"""Game profiles: the YAML files that say which movement, gesture or lean operates which control."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sentient.bridges.game.controls import BUTTONS, CHARACTERS, NAMED_KEYS, STICKS, DeviceKind
from sentient.errors import InputError
from sentient.floor.controls import ControlSettings
from sentient.floor.movements import is_rest
from sentient.site.config.types import WEARABLE_TYPES
from sentient.util.yaml_models import Name, NullAsEmpty, Positive, VersionedFile, YamlModel
from sentient.util.yaml_reader import read_yaml

BUILT_IN_PROFILES = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.yml"))}
"""The files of the built-in profiles, by name."""

Wait = Annotated[float, Field(ge=0, le=2)]


class Control(YamlModel):
    """A key for the keyboard, a button or stick direction for the gamepad, or both."""

    key: str | None = None
    pad: str | None = None

    @field_validator("key")
    @classmethod
    def _check_key(cls, key: str | None) -> str | None:
        if key and key.lower() not in (*CHARACTERS, *NAMED_KEYS):
            raise ValueError(f"there is no key {key!r}. Use a letter, a digit or one of {', '.join(NAMED_KEYS)}")
        return key and key.lower()

    @field_validator("pad")
    @classmethod
    def _check_pad(cls, pad: str | None) -> str | None:
        if pad and pad not in (*BUTTONS, *STICKS):
            raise ValueError(f"the gamepad has no {pad!r}. Use one of {', '.join((*BUTTONS, *STICKS))}")
        return pad

    @model_validator(mode="after")
    def _check_not_empty(self) -> Self:
        if not self.key and not self.pad:
            raise ValueError("this presses nothing. Add key or pad")
        return self

    def name_on(self, device: DeviceKind) -> str | None:
        """Return the name of the control on a device, or None if it has none there."""
        return self.key if device == "key" else self.pad


class Press(Control):
    """A control that is tapped, or held for `hold_s` if that is given."""

    hold_s: Positive | None = None


class Binding(Press):
    """The control for a movement. It may also be held `until` one of some other movements."""

    when: Literal["early", "created"] = "early"
    """The kind of event that presses the control."""
    until: Annotated[tuple[Name, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)] = ()
    wait_s: Wait | None = None
    """For a crouch: how long to wait for the push that would make it the dip before a jump."""

    @model_validator(mode="after")
    def _check_one_hold_rule(self) -> Self:
        if self.hold_s and self.until:
            raise ValueError("hold_s and until each say when to release. Keep one")
        return self


class LeanSettings(YamlModel):
    """The controls that are held while the player leans."""

    dead_zone_m: Annotated[float, Field(gt=0, le=0.15)] = 0.03
    """How far the centre of pressure must move before a lean counts."""
    wait_s: Wait = ControlSettings.lean_wait_s
    """How long it must stay there."""
    left: Control | None = None
    right: Control | None = None
    forward: Control | None = None
    back: Control | None = None

    def controls_by_direction(self) -> dict[str, Control]:
        """Return the control of each direction that has one."""
        return {direction: control for direction, control in self if isinstance(control, Control)}


class Profile(VersionedFile):
    """The contents of a profile's file."""

    movements: Annotated[dict[Name, Binding], NullAsEmpty] = Field(default_factory=dict)
    gestures: Annotated[dict[Name, Press], NullAsEmpty] = Field(default_factory=dict)
    """The control for each gesture, by the gesture's label."""
    lean: Annotated[LeanSettings, NullAsEmpty] = LeanSettings()

    @field_validator("movements")
    @classmethod
    def _check_movements(cls, movements: dict[str, Binding]) -> dict[str, Binding]:
        for type, binding in movements.items():
            if wearable_types := {type, *binding.until} & {*WEARABLE_TYPES}:
                raise ValueError(
                    f"{min(wearable_types)} comes from a wearable. Bind a gesture by its label, under `gestures`"
                )
            if is_rest(type) and binding.when == "early":
                raise ValueError(f"{type} has no early event. Add `when: created` to it")
            if binding.wait_s is not None and (type, binding.when) != ("crouch", "early"):
                raise ValueError(f"only the early event of a crouch can wait. Remove wait_s from {type}")
            if type in binding.until:
                raise ValueError(f"{type} cannot be held until itself. Name another movement, or use hold_s")
        return movements

    def control_settings(self, facing_rad: float) -> ControlSettings:
        """Return the settings with which the player's state is computed for this profile."""
        crouch, step = self.movements.get("crouch"), self.movements.get("step")
        return ControlSettings(
            facing_rad,
            self.lean.dead_zone_m,
            self.lean.wait_s,
            crouch.wait_s if crouch and crouch.wait_s is not None else ControlSettings.crouch_wait_s,
            step.hold_s if step and step.hold_s else ControlSettings.step_hold_s,
        )

    def floor_controls(self) -> list[Control]:
        """Return every control that a floor operates, by a movement or by a lean."""
        return [*self.movements.values(), *self.lean.controls_by_direction().values()]

    def types(self) -> set[str]:
        """Return every movement type that the profile names."""
        return {name for type, binding in self.movements.items() for name in (type, *binding.until)}


def load_profile(name: str, device: DeviceKind) -> Profile:
    """Load the built-in profile with this name, or else the file at this path.

    Raises:
        InputError: The profile does not exist, is not valid, or has no control for the device.
    """
    file = BUILT_IN_PROFILES.get(name, Path(name))
    if not file.is_file():
        raise InputError(f"there is no profile {name}. Name a YAML file, or one of {', '.join(BUILT_IN_PROFILES)}")
    profile = read_yaml(file, Profile)
    if not any(control.name_on(device) for control in (*profile.floor_controls(), *profile.gestures.values())):
        raise InputError(f"{file}: nothing in it has a `{device}`. Add one to a movement, a gesture or a lean")
    return profile
