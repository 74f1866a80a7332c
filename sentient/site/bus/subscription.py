"""A subscription to a site's events. The Python client, the web server and the bridges all use it."""

import weakref
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from sentient.generated import EventBatch, EventCursor, Filter, NotificationStub
from sentient.middleware import open_stub
from sentient.site.bus.nats_broker import NatsBroker
from sentient.site.config import Config
from sentient.site.names import registered_name

if TYPE_CHECKING:
    from sentient.site.bus.nats_subscriber import NatsSubscriber


class Subscription:
    """Reads events from the site's NATS server if it has one, and otherwise from the notification service.

    It also falls back to the notification service whenever NATS cannot supply the next event. It shares no connection,
    and closes its own with `close`. That is how the site distinguishes a stalled subscriber from one that has left.

    Args:
        config: The site's configuration.
        wanted: The events to receive.
        cursor: Where to start. None starts at the moment of the first read.
        timeout_s: How long a call to the notification service may take.
    """

    def __init__(self, config: Config, wanted: Filter, cursor: EventCursor | None, timeout_s: float) -> None:
        self.cursor = cursor
        """The cursor for the next read."""
        self._address, self._wanted, self._timeout_s = config.address, wanted, timeout_s
        self._notification: NotificationStub | None = None
        self._notification_cleanup = ExitStack()
        self._nats = _open_nats_subscriber(config, wanted)
        self.close = weakref.finalize(self, _close, self._notification_cleanup, self._nats)
        """Call it to close the connections. Garbage collection also calls it."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def read(self, wait_s: float) -> EventBatch:
        """Return the next events, waiting up to `wait_s` for the first.

        Raises:
            UnavailableError: The site cannot be reached. A later call continues from the same cursor.
        """
        batch = self._nats.read(self.cursor, wait_s) if self._nats and self.cursor else None
        if batch is None:
            batch = self._read_from_notification(wait_s)
        elif self._notification:  # NATS has taken over, so free the service's connection.
            self._notification_cleanup.close()
            self._notification = None
        self.cursor = batch.cursor
        if self._nats:
            self._nats.record_read(batch.cursor)
        return batch

    def _read_from_notification(self, wait_s: float) -> EventBatch:
        if self._notification is None:
            name = registered_name("notification")
            stub = open_stub(NotificationStub, self._address, name, timeout_s=self._timeout_s)
            self._notification = self._notification_cleanup.enter_context(stub)
        try:
            return self._notification.read(self._wanted, self.cursor, wait_s)
        finally:
            if not self.close.alive:  # Another thread closed the subscription during the call.
                self._notification_cleanup.close()


def _open_nats_subscriber(config: Config, wanted: Filter) -> "NatsSubscriber | None":
    if config.bus is None:
        return None
    broker = NatsBroker(config)  # It comes before the import, since it explains how to install a missing driver.
    from sentient.site.bus.nats_subscriber import NatsSubscriber

    return NatsSubscriber(broker, wanted)


def _close(notification_cleanup: ExitStack, nats: "NatsSubscriber | None") -> None:
    notification_cleanup.close()
    if nats:
        nats.close()
