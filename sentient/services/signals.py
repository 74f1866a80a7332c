"""Between a wearable's numpy blocks and the IDL struct that carries them."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from typing import TypeVar

import numpy as np

from sentient.errors import InputError
from sentient.generated import SignalBlock
from sentient.wearables.signal import Signal

T = TypeVar("T")


def of_wearable(by_wearable: Mapping[str, T], name: str) -> T:
    if name not in by_wearable:
        raise InputError(f"there is no wearable {name!r}. This site has {', '.join(by_wearable) or 'none'}")
    return by_wearable[name]


def pack_signals(signals: Iterable[Signal]) -> tuple[SignalBlock, ...]:
    """One block for each run that has the same channels."""
    return tuple(_packed([*run]) for _, run in groupby(signals, lambda signal: signal.channels))


def unpack_signal(name: str, block: SignalBlock) -> Signal:
    time_s, values = (np.frombuffer(data, "<f8").copy() for data in (block.time_s, block.values))
    return Signal(name, block.channels, time_s, values.reshape(len(time_s), len(block.channels)))


def _packed(run: list[Signal]) -> SignalBlock:
    return SignalBlock(
        channels=run[0].channels,
        time_s=b"".join(signal.time_s.astype("<f8").tobytes() for signal in run),
        values=b"".join(signal.values.astype("<f8").tobytes() for signal in run),
        reached_s=float(run[-1].time_s[-1]),
    )
