"""Reports the stretches of a floor's time in which forces could not be processed."""

import threading
from urllib.parse import quote

from sentient.config import Config
from sentient.generated import Figure, Movement
from sentient.middleware.channels import POLL_S
from sentient.services.base import Running, by_source, log

GATHER_S = 1.0
"""A gap is stored at once. Those that follow are joined for this long, and for as long as the repository is down."""


class Stage(Running):
    """A service that may lose forces. It stores each gap, so that a quiet floor can be told from an unheard one."""

    def __init__(self, config: Config, name: str) -> None:
        super().__init__(config)
        self._gaps: dict[str, tuple[float, float]] = {}
        self._gaps_lock = threading.Lock()
        self._reported = threading.Event()
        self._count = dict.fromkeys(config.sources_of(name), 0)
        self._missed_s = dict.fromkeys(self._count, 0.0)
        self._task(f"{name}'s report of gaps", self._store_gaps)

    def figures(self) -> tuple[Figure, ...]:
        gaps = (*by_source("gaps_total", self._count), *by_source("gap_seconds_total", self._missed_s))
        return (*super().figures(), *gaps)

    def _report_gap(self, floor: str, start_s: float, end_s: float, cause: str) -> None:
        if end_s <= start_s:
            return
        with self._gaps_lock:
            self._missed_s[floor] += end_s - start_s
            if floor not in self._gaps:
                self._count[floor] += 1
                problem = f"a gap of {end_s - start_s:.1f} s in {floor}, where movements may be missing: {cause}"
                log.warning("%s", problem)
                self._note(f"gap in {floor}", problem)
            earlier = self._gaps.get(floor, (start_s, end_s))
            self._gaps[floor] = min(earlier[0], start_s), max(earlier[1], end_s)
        self._reported.set()

    def _store_gaps(self) -> None:
        while True:
            self._reported.wait(POLL_S)
            self._reported.clear()
            due = self._gaps.copy()
            for floor, span in due.items():
                self._patiently(self._peers.repository.add, _gap(floor, *span))
                with self._gaps_lock:
                    if (since := self._gaps.pop(floor))[1] > span[1]:
                        self._gaps[floor] = span[1], since[1]
            self._pause(GATHER_S if due else 0)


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
