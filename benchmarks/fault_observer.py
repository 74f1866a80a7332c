"""The clients that watch the fault benchmark's site, decide when it has recovered, and collect its `Record`."""

import itertools
import time
from contextlib import closing
from http.client import HTTPException

import numpy as np
import Pyro5.api
import Pyro5.errors
from fault_checks import PROBE, Record
from fault_http import open_url
from fault_site import FLOOR, WEARABLE

from sentient import UnavailableError
from sentient.client.status.survey import survey
from sentient.generated import Movement
from sentient.middleware.connection import Connection
from sentient.middleware.pyro_internals import NAME_SERVER
from sentient.site.names import PER_SOURCE_SERVICES, SERVICES, registered_name

RECOVERY_TIMEOUT_S = 180.0
"""A site that has not recovered in this time is considered hung. It is long enough for a very busy machine."""
CALL_TIMEOUT_S = 10.0
_POLL_S = 0.1


class Observer:
    """The clients that watch the site. They are never restarted, so they must reconnect by themselves."""

    def __init__(self, processes, stubs, site, http):
        self._processes, self._stubs, self._site, self._http = processes, stubs, site, http
        self._received, self._probes = [], itertools.count()
        stream = wait_until("a subscription", lambda: site.events(since=0))
        stream.listen(lambda event: event.seq and self._received.append(event))

    def store_probe(self):
        """Store a movement that no sensor made, and return it."""
        times = dict.fromkeys(("start_s", "end_s", "announced_s"), time.time())
        probe = Movement(
            id=f"{PROBE}.{next(self._probes)}", type="unknown", source=PROBE, confidence=0.0, flags=(), **times
        )
        wait_until("the repository to store a movement", lambda: self._stubs.repository.add(probe) or True)
        return probe

    def await_recovery(self):
        """Store a probe movement, and wait until it and new readings have passed through the site."""
        before, read_s = len(self._received), {}
        probe = self.store_probe()
        seq = wait_until(
            "the subscriber",
            lambda: max((event.seq for event in self._received[before:] if event.movement.id == probe.id), default=0),
        )
        wait_until("the HTTP subscriber", lambda: self._http.last_id >= seq)
        wait_until("characterisation", lambda: self._stubs.characterisation.handled() >= seq)
        wait_until("the services to work together", lambda: self._is_flowing(read_s))

    def await_new_links(self):
        """Wait until the site has measured the flight of a new jump, which shows that linking works again."""
        now_s, before = time.time(), len(self._received)

        def is_new(movement):
            return movement.start_s > now_s and getattr(movement, "flight_time_s", None)

        wait_until("a new jump's flight", lambda: any(is_new(event.movement) for event in self._received[before:]))

    def record(self, takeoffs_s):
        """Wait until no more events arrive, and return the `Record`."""
        return wait_until("the last links and events", lambda: self._stable_record(takeoffs_s))

    def _stable_record(self, takeoffs_s):
        """Return the record, or None if an event is still in transit or is stored while the record is read."""
        if self._stubs.repository.incomplete().ids:
            return None
        last, replayed = self._stubs.characterisation.handled(), []
        in_nats = self._processes.nats and (self._processes.nats.stored() or {})
        if min(self._received[-1].seq, self._http.last_id, last if in_nats is None else max(in_nats, default=0)) < last:
            return None
        with self._site.events(since=0) as stream:

            def has_replayed_all():
                replayed.extend(stream.poll(1))
                return replayed and replayed[-1].seq >= last

            wait_until("the replay", has_replayed_all)
        stored = [self._site.movement(movement.id) for movement in self._site.movements()]
        record = Record(
            heard=list(self._received),
            replayed=replayed,
            stored=stored,
            takeoffs_s=takeoffs_s,
            heard_over_http=list(self._http.messages),
            in_nats=in_nats,
            tls=self._processes.tls,
            unprotected=self._unprotected(),
        )
        return record if self._stubs.repository.log(last, 0).last == last else None

    def _unprotected(self):
        """Return the running parts that answer a client with no certificate and no token."""
        with closing(Connection(self._processes.config.address, NAME_SERVER, CALL_TIMEOUT_S)) as name_server:
            uris = name_server.invoke(lambda proxy: proxy.list())
        names = [NAME_SERVER, *(registered_name(name) for name in SERVICES if name not in PER_SOURCE_SERVICES)]
        names = [name for name in names if _answers_without_tls(uris[name])]
        return names + [url for url in self._processes.web_urls.values() if self._answers_without_token(url)]

    def _answers_without_token(self, url):
        try:
            with open_url(f"{url}/openapi.json", self._processes.web_trust):
                return True
        except (OSError, HTTPException):
            return False

    def _is_flowing(self, read_s):
        """Return whether the last stages have processed readings that are new since the recovery began.

        `read_s` stores, across calls, the time that the DAQ first reported for each source.
        """
        answers, processed_s = survey(self._processes.config, self._stubs), {}
        for answer in answers:
            if blockers := [problem for problem in answer.problems if not answer.up or " waits: " in problem]:
                raise UnavailableError(blockers[0])
            for metric in (metric for metric in answer.metrics if metric.name == "reached_s"):
                if answer.service == "daq":
                    read_s.setdefault(metric.source, metric.value)
                elif answer.service != "extraction":
                    processed_s[metric.source] = metric.value
        return all(processed_s.get(source, 0) > read_s.get(source, np.inf) for source in (FLOOR, WEARABLE))


def _answers_without_tls(uri):
    try:
        with Pyro5.api.Proxy(uri) as proxy:
            proxy._pyroTimeout = CALL_TIMEOUT_S
            return proxy._pyroBind()
    except Pyro5.errors.CommunicationError:
        return False


def wait_until(what, condition):
    """Poll `condition` and return its first true result. An unavailable service counts as false."""
    began, cause = time.monotonic(), ""
    while (waited_s := time.monotonic() - began) < RECOVERY_TIMEOUT_S:
        try:
            if result := condition():
                return result
        except UnavailableError as error:
            cause = f": {error}"
        time.sleep(max(_POLL_S, waited_s / 10))  # On a busy machine, fast polling would slow the site further.
    raise TimeoutError(f"waited {RECOVERY_TIMEOUT_S:.0f} s for {what}{cause}")
