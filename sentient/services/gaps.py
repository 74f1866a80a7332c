"""Reports the stretches of a floor's time in which forces could not be processed."""

import threading
from collections import Counter
from urllib.parse import quote

from sentient.config import Config
from sentient.generated import Movement
from sentient.services.base import Running, log

GATHER_S = 1.0
"""A floor's gaps are joined into one for this long, and for as long as the repository is down."""


class Stage(Running):
    """A service that may lose forces. It stores each gap, so that a quiet floor can be told from an unheard one."""

    def __init__(self, config: Config, name: str) -> None:
        super().__init__(config)
        self._gaps: dict[str, tuple[float, float]] = {}
        self._gaps_lock = threading.Lock()
        self._missed_s = Counter[str]()
        self._task(f"{name}'s report of gaps", self._store_gaps)

    def _report_gap(self, floor: str, start_s: float, end_s: float, cause: str) -> None:
        if end_s <= start_s:
            return
        with self._gaps_lock:
            if floor not in self._gaps:
                log.warning("a gap of %.1f s in %s, where movements may be missing: %s", end_s - start_s, floor, cause)
            earlier = self._gaps.get(floor, (start_s, end_s))
            self._gaps[floor] = min(earlier[0], start_s), max(earlier[1], end_s)

    def _store_gaps(self) -> None:
        while True:
            self._pause(GATHER_S)
            for floor, span in self._gaps.copy().items():
                self._patiently(self._peers.repository.add, _gap(floor, *span))
                with self._gaps_lock:
                    if (since := self._gaps.pop(floor))[1] > span[1]:
                        self._gaps[floor] = span[1], since[1]


def _gap(floor: str, start_s: float, end_s: float) -> Movement:
    """A movement of no known type and of nobody's track."""
    return Movement(
        id=f"{quote(floor, safe='')}.gap.{round(start_s * 1000)}-{round(end_s * 1000)}",
        type="unknown",
        source=floor,
        start_s=start_s,
        end_s=end_s,
        announced_s=end_s,
        confidence=0.0,
        flags=("gap",),
    )
