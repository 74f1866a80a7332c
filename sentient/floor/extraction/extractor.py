"""Turns samples into each track's ground reaction forces."""

from dataclasses import replace

import numpy as np

from sentient.floor.blocks import CONTACT_N, CROWDED, FRAME, RATE_HZ, Forces, Samples
from sentient.floor.extraction.objects import Object
from sentient.floor.extraction.pads import Pads, less
from sentient.floor.extraction.track import Track
from sentient.floor.extraction.tracking import Run, Tracker
from sentient.floor.layout import Layout

_LEAD_IN = 10 * FRAME  # A track's forces begin this many ticks before its first firm load.
# A plate that was zeroed under someone shows their crouch as a negative force, so their track needs to begin earlier.
_LONG_LEAD_IN = 110 * FRAME
_FEW_PADS = 4  # A floor of more pads is not zeroed by hand, and a long lead-in would be costly there.


class Extractor:
    """Calibrates, takes off each pad's zero, and gathers the pads' loads into tracks and contacts."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._stream: _Stream | None = None

    def feed(self, samples: Samples) -> list[Forces]:
        """The forces of every frame that these samples complete. A break in the stream ends its tracks."""
        ended = [] if self._stream and self._stream.continues(samples) else self.finish()
        self._stream = self._stream or _Stream(self._layout, samples)
        return ended + self._stream.feed(samples)

    def finish(self) -> list[Forces]:
        """End the open tracks."""
        stream, self._stream = self._stream, None
        return stream.finish() if stream else []


class _Stream:
    """The state of one unbroken run of samples."""

    def __init__(self, layout: Layout, samples: Samples) -> None:
        self._pads = Pads(layout)
        self._tracker = Tracker(layout.neighbours)
        self._lead_in = _LONG_LEAD_IN if len(layout.neighbours) <= _FEW_PADS else _LEAD_IN
        self._start = samples.first
        self._pending = samples.cut(0, 0)
        self._kept: Forces | None = None
        self._open: dict[Track | Object, Forces] = {}

    def continues(self, samples: Samples) -> bool:
        return (samples.origin_s, samples.first) == (self._pending.origin_s, self._pending.stop)

    def feed(self, samples: Samples) -> list[Forces]:
        samples = Samples.join([self._pending, samples]) if len(self._pending) else samples
        whole = samples.stop - len(samples) % FRAME
        if whole - self._start < 2 * FRAME:
            whole = samples.first
        self._pending = samples.cut(whole, samples.stop)
        if whole == samples.first:
            return []
        pads, loads = self._pads.feed(samples.cut(samples.first, whole))
        self._kept = Forces.join([self._kept, pads]) if self._kept else pads
        return self._extract(self._kept, self._tracker.feed(loads))

    def finish(self) -> list[Forces]:
        blocks = self._extract(self._kept, self._tracker.feed(None)) if self._kept else []
        return [*blocks, *map(_ending, self._open.values())]

    def _extract(self, pads: Forces, runs: list[Run]) -> list[Forces]:
        """A block for each track in the runs, in the order of their births, and the ends of those that are over."""
        found: dict[Track | Object, list[Forces]] = {owner: [] for owner in self._open}
        for run in runs:
            part = self._part(pads, run, self._tick(run.first), self._tick(run.stop))
            for track, holds in run.holds.items():
                forces = self._gather(part, track, holds, track in run.crowded)
                if track not in found:
                    before = self._part(pads, run, part.first - self._lead_in, part.first)
                    if not _went_negative(before, part):
                        before = before.cut(part.first - _LEAD_IN, part.first)
                    before = replace(before, seen_s=np.full(len(before), part.seen_s[0]))
                    # Its first tick may show that the lead-in was measured from a wrong zero.
                    opening = [self._gather(before, track, holds, False), forces.cut(part.first, part.first + 1)]
                    found[track], forces = [Forces.join(opening).rezeroed()], forces.cut(part.first + 1, part.stop)
                found[track].append(forces)
            for left in run.objects:
                found.setdefault(left, []).extend(self._heartbeats(part, left))
        if not runs:
            return []
        self._kept = pads.cut(self._tick(runs[-1].stop) - self._lead_in, pads.stop)
        blocks = []
        for owner, parts in found.items():
            blocks += [Forces.join(parts)] if parts and isinstance(owner, Track) else parts
            self._open[owner] = parts[-1] if parts else self._open[owner]
            if owner not in runs[-1].holds and owner not in runs[-1].objects:
                blocks.append(_ending(self._open.pop(owner)))
        return blocks

    def _tick(self, frame: int) -> int:
        return self._start + frame * FRAME

    def _name(self, owner: Track | Object, origin_s: float) -> str:
        return f"t{round(origin_s * RATE_HZ) + self._tick(owner.born)}-{owner.number}"

    def _part(self, pads: Forces, run: Run, first: int, stop: int) -> Forces:
        """The pads' forces between two ticks, less the objects' weights."""
        part = pads.cut(first, stop)
        if self._tick(run.needs) > first:
            needed_s = pads.seen_s[min(self._tick(run.needs), pads.stop - 1) - pads.first]
            part = replace(part, seen_s=np.maximum(part.seen_s, needed_s))
        if run.tare:
            force, place = less(part.force_n, part.x_m + 1j * part.y_m, *run.tare)
            part = replace(part, force_n=force, x_m=place.real, y_m=place.imag)
        return part

    def _gather(self, pads: Forces, track: Track, holds: dict[int, int], crowded: bool) -> Forces:
        """Sum the pads of each contact."""
        force, rezero, x, y = np.zeros((4, self._tracker.contacts, len(pads)))
        for contact in range(self._tracker.contacts):
            members = sorted(pad for pad, its in holds.items() if its == contact)
            if len(members) == 1:
                columns = (array[:, members[0]] for array in (pads.force_n, pads.rezero_n, pads.x_m, pads.y_m))
                force[contact], rezero[contact], x[contact], y[contact] = columns
            elif members:
                own = pads.columns(members)
                force[contact], rezero[contact] = own.total_n, own.rezero_n.sum(axis=1)
                x[contact], y[contact] = own.centre()
            else:
                x[contact] = y[contact] = np.nan
        flags = pads.flags | np.uint8(CROWDED * crowded)
        return Forces(
            pads.origin_s, pads.first, pads.seen_s, flags, self._name(track, pads.origin_s), force.T, x.T, y.T, rezero.T
        )

    def _heartbeats(self, pads: Forces, left: Object) -> list[Forces]:
        name, place = self._name(left, pads.origin_s), left.place
        force, x, y, rezero = np.array([left.weight_n, place.real, place.imag, 0.0]).reshape(4, 1, 1)
        ticks = range(pads.first + (self._tick(left.born) - pads.first) % RATE_HZ, pads.stop, RATE_HZ)
        beats = (pads.cut(tick, tick + 1) for tick in ticks)
        return [replace(one, track=name, force_n=force, x_m=x, y_m=y, rezero_n=rezero, is_object=True) for one in beats]


def _went_negative(before: Forces, birth: Forces) -> bool:
    """Whether the floor read clearly less than its zero in a track's lead-in, or at its first tick."""
    means = before.total_n[len(before) % FRAME :].reshape(-1, FRAME).mean(axis=1)
    fell_n = before.rezero_n.sum() + birth.rezero_n[0].sum()
    return bool(min(means.min(initial=0.0), fell_n) < -CONTACT_N)


def _ending(forces: Forces) -> Forces:
    return replace(forces.cut(forces.stop, forces.stop), last=True)
