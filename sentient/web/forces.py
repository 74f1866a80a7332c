"""Relays each floor's live forces to HTTP clients. A floor is read once for all its clients, and only if it has any."""

import asyncio
from dataclasses import dataclass

from sentient.errors import SentientError
from sentient.floor.blocks import RATE_HZ, Forces
from sentient.middleware.channels import POLL_S
from sentient.site.packing import unpack_forces
from sentient.site.stubs import ServiceStubs
from sentient.web.broadcast import Broadcast
from sentient.web.replies import Contact, LiveForces
from sentient.web.streams import Batches, Message, encode_message
from sentient.web.workers import RETRY_S, Workers

# These numbers were chosen by judgement, for a client that draws the forces.
RECENT_MESSAGES = 64
"""How many messages are buffered. A client that lags by more skips to the present."""
MAX_MESSAGE_TICKS = 2000
"""The most samples in one message. If a fast replay delivers more at once, only the newest are sent."""
_PAUSE_S = 0.025  # The pause between reads, which limits each track to 40 messages a second.
_FORCE_DECIMALS = 1  # 0.1 N
_POSITION_DECIMALS = 4  # 0.1 mm
_TIME_DECIMALS = 3  # 1 ms


@dataclass
class _FloorStream:
    messages: Broadcast[Message]
    task: asyncio.Task[None]
    clients: int = 0


class ForceRelay:
    """Reads floors' forces from the extraction service, and streams them to each client."""

    def __init__(self, stubs: ServiceStubs) -> None:
        self._stubs = stubs
        self._floors: dict[str, _FloorStream] = {}

    async def stream(self, name: str) -> Batches:
        """Yield the messages with the forces of the named floor, from now until the client leaves."""
        if name not in self._floors:
            messages = Broadcast[Message](RECENT_MESSAGES)
            self._floors[name] = _FloorStream(messages, asyncio.create_task(self._relay(name, messages)))
        floor = self._floors[name]
        floor.clients += 1
        try:
            position = floor.messages.head
            yield []
            while True:
                items = await floor.messages.read(position, 1)
                position = floor.messages.head if items is None else position + len(items)
                yield items or []
        finally:
            floor.clients -= 1
            if not floor.clients:
                self._floors.pop(name).task.cancel()

    async def _relay(self, name: str, messages: Broadcast[Message]) -> None:
        cursor = None
        with Workers(1) as worker:
            while True:
                try:
                    batch = await worker.call(self._stubs.extraction.read, name, cursor, POLL_S)
                except SentientError:
                    cursor = None
                    await asyncio.sleep(RETRY_S)
                    continue
                cursor = batch.cursor
                for block in batch.blocks:
                    if not block.is_object:
                        messages.publish(encode_message(_to_live_forces(unpack_forces(block))))
                await asyncio.sleep(_PAUSE_S)


def _to_live_forces(forces: Forces) -> LiveForces:
    forces = forces.cut(forces.stop - MAX_MESSAGE_TICKS, forces.stop)
    columns = zip(
        forces.force_n.round(_FORCE_DECIMALS).T,
        forces.x_m.round(_POSITION_DECIMALS).T,
        forces.y_m.round(_POSITION_DECIMALS).T,
        strict=True,
    )
    return LiveForces(
        track=forces.track,
        start_s=round(forces.origin_s + forces.first / RATE_HZ, _TIME_DECIMALS),
        rate_hz=RATE_HZ,
        contacts=tuple(Contact(force_n=force.tolist(), x_m=x.tolist(), y_m=y.tolist()) for force, x, y in columns),
        last=forces.last,
    )
