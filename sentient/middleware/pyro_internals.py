"""The only module that uses the private or undocumented parts of Pyro5.

Sentient needs them for what Pyro5's public interface does not offer: default servants, TLS settings and serialisers for
each site instead of each process, limits on slow and oversized messages, replies without tracebacks, and a name server
that resolves by prefix. Nothing here changes Pyro5 itself, so other code in the process can use it as usual.

pyproject.toml pins Pyro5 to one minor version. tests/middleware/test_pyro_contract.py checks each name that is used
here, so run it before raising that pin.
"""

import logging
import socket
import struct
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import Pyro5.api
import Pyro5.core
import Pyro5.errors
import Pyro5.nameserver
import Pyro5.protocol
import Pyro5.serializers
import Pyro5.server

from sentient.middleware.tls import describe_error

NAME_SERVER: str = Pyro5.core.NAMESERVER_NAME
"""The object id and registered name of a name server."""
DEFAULT_HANDSHAKE = "hello"
"""The handshake data that a plain proxy sends and that a plain daemon returns."""
UNKNOWN_OBJECT = "unknown object"
"""The text with which a daemon refuses a connection to an object that it does not have."""

log = logging.getLogger(__name__)

# Messages and sockets

MESSAGE_PREFIX = b"PYRO"
"""The first bytes of every message."""
HEADER = struct.Struct("!8xH2xII20x")
"""A message's header. It unpacks to the flags, the size of the data and the size of the annotations."""
COMPRESSED_FLAG: int = Pyro5.protocol.FLAGS_COMPRESSED

_SERIALISER = "msgpack"
_RECEIVE_BYTES = 64 << 10  # The most that one system call reads. Most messages are smaller.


class BufferedSocket:
    """A replacement for Pyro5's `SocketConnection`, with the public members that Pyro5 uses.

    Pyro5's own class reads a message with three system calls. This one buffers, and usually needs one.
    """

    def __init__(self, sock: socket.socket) -> None:
        self.sock = sock
        self.objectId: str | None = None
        """On a client's socket, the id of the object that the proxy calls."""
        self._buffer = b""
        self._offset = 0  # The position in the buffer of the first unread byte.

    def recv(self, size: int) -> bytes:
        """Return exactly `size` bytes, or raise Pyro5's ConnectionClosedError."""
        if len(self._buffer) - self._offset < size:
            self._fill(size)
        data = self._buffer[self._offset : self._offset + size]
        self._offset += size
        if self._offset == len(self._buffer):
            self._buffer, self._offset = b"", 0
        return data

    def send(self, data: bytes) -> None:
        """Send all the bytes, or raise Pyro5's ConnectionClosedError."""
        try:
            self.sock.sendall(data)
        except OSError as error:
            raise Pyro5.errors.ConnectionClosedError(describe_error(error)) from None

    def close(self) -> None:
        """Close the socket."""
        self.sock.close()

    def _fill(self, size: int) -> None:
        """Buffer at least `size` unread bytes. Memory grows as bytes arrive, so a false header cannot exhaust it."""
        parts = [self._buffer[self._offset :]] if self._buffer else []
        missing = size - (len(self._buffer) - self._offset)
        try:
            while missing > 0:
                part = self.sock.recv(_RECEIVE_BYTES)
                if not part:
                    raise Pyro5.errors.ConnectionClosedError("it closed the connection")
                parts.append(part)
                missing -= len(part)
        except OSError as error:
            raise Pyro5.errors.ConnectionClosedError(describe_error(error)) from None
        self._buffer, self._offset = b"".join(parts), 0


# The client's side


class RefusedError(OSError):
    """A server listens at the address, but it refused this client or this client refused it."""


def connect_proxy(uri: Any, connection: BufferedSocket, handshake: str) -> Any:
    """Do Pyro5's handshake over an open socket, and return a plain proxy that uses that socket.

    A proxy that opened its own socket would take its TLS settings from the configuration of the whole process.

    Args:
        uri: The `Pyro5.api.URI` of the object.
        connection: A socket that is connected to the object's daemon.
        handshake: The data for the daemon's `validateHandshake`.

    Raises:
        RefusedError: The daemon refused the handshake.
    """
    protocol, serialiser = Pyro5.protocol, Pyro5.serializers.serializers[_SERIALISER]
    request = serialiser.dumps({"handshake": handshake, "object": uri.object})
    connection.send(protocol.SendingMessage(protocol.MSG_CONNECT, 0, 0, serialiser.serializer_id, request).data)
    reply = protocol.recv_stub(connection, [protocol.MSG_CONNECTOK, protocol.MSG_CONNECTFAIL])
    if reply.serializer_id != serialiser.serializer_id:
        raise RefusedError("it speaks another protocol")
    answer = serialiser.loads(reply.data)
    if isinstance(answer, str):
        raise RefusedError(answer)
    connection.objectId = uri.object
    proxy = Pyro5.api.Proxy(uri)
    proxy._pyroSerializer = _SERIALISER
    proxy._pyroConnection = connection
    proxy._pyroMethods = set(answer["meta"]["methods"])
    proxy._pyroAttrs = set(answer["meta"]["attrs"])
    return proxy


def proxy_uri(proxy: Any) -> Any:
    """Return the `Pyro5.api.URI` that a proxy points to."""
    return proxy._pyroUri


def proxy_connection(proxy: Any) -> Any:
    """Return a proxy's connection, or None if Pyro5 has closed it after a communication error."""
    return proxy._pyroConnection


def claim_proxy(proxy: Any) -> None:
    """Make the calling thread the owner of a proxy. Pyro5 lets only the owner use it."""
    proxy._pyroClaimOwnership()


def disown_proxy(proxy: Any) -> None:
    """Leave a proxy without an owner until it is claimed again.

    If greenlet is installed, the owner is the thread's greenlet. When that thread ends, greenlet frees it unless the
    garbage collector finds a reference to it. After `gc.freeze` the proxy's is not found, and Python would crash.
    """
    object.__setattr__(proxy, "_Proxy__pyroOwnerThread", None)


def release_proxy(proxy: Any) -> None:
    """Close the connection of a proxy that the calling thread owns."""
    proxy._pyroRelease()


# The server's side


def current_connection() -> Any:
    """Return the connection of the call that this thread is carrying out, or None if the call is not remote."""
    return Pyro5.api.current_context.client


def caller_is_first_release() -> bool:
    """Return whether this thread's call may be from a client of Sentient's first release.

    That client cannot be told from a plain proxy that has chosen the same serialiser.
    """
    context = Pyro5.api.current_context
    uses_msgpack = context.serializer_id == Pyro5.serializers.serializers[_SERIALISER].serializer_id
    return bool(context.client and uses_msgpack and context.client.handshake == DEFAULT_HANDSHAKE)


class _PlainData(Pyro5.serializers.SerializerBase):  # type: ignore[misc]
    """Makes a serialiser build nothing but plain data and URIs from what a caller sends."""

    @classmethod
    def dict_to_class(cls, data: dict[str, Any]) -> Any:
        if data["__class__"] == "Pyro5.client.Proxy":  # A real proxy would let the caller make the server connect.
            return str(data["state"][0])
        if data["__class__"] in ("Pyro5.core.URI", "float"):  # serpent sends NaN as the class "float".
            return super().dict_to_class(data)
        raise Pyro5.errors.SerializeError("an argument is an instance of a class. Send plain data")


class _RefusingMarshal(Pyro5.serializers.MarshalSerializer):  # type: ignore[misc]
    """Refuses marshal, which is unsafe on untrusted bytes. Pyro5 lets each caller choose the serialiser."""

    def loads(self, data: bytes) -> Any:
        raise Pyro5.errors.SerializeError("marshal is refused; use serpent, msgpack or json")

    loadsCall = loads


_SERVER_SERIALISERS = {
    stock.serializer_id: type(f"_Plain{stock.__name__}", (_PlainData, stock), {})()
    for stock in (
        Pyro5.serializers.SerpentSerializer,
        Pyro5.serializers.JsonSerializer,
        Pyro5.serializers.MsgpackSerializer,
    )
} | {_RefusingMarshal.serializer_id: _RefusingMarshal()}
"""The serialisers of Sentient's servers, by id. Pyro5's own table and hooks belong to the whole process."""


class _ObjectTable(dict[str, Any]):
    """A daemon's objects by id. An object is looked up with `get`, which is the hook for default servants."""

    def __init__(self, find_servant: Callable[[str], object | None]) -> None:
        super().__init__()
        self._find_servant = find_servant

    def get(self, key: str, default: Any = None) -> Any:
        if key in self:
            return self[key]
        servant = self._find_servant(key)
        return default if servant is None else servant


class Dispatcher:
    """Decodes a message, calls the object and replies, as a Pyro5 daemon does. It has no sockets or threads.

    Pyro5's own daemon is not used, because its serialisers and TLS settings are those of the whole process. It also
    sends tracebacks to the caller, and does the TLS handshake in its accept loop, where a silent client blocks it.

    Args:
        location: The daemon's address, as `host:port`.
        find_servant: Returns a servant, or None, for an id that was not added. The result is not kept.
        admit: Called with a connection and its handshake data. It raises an exception to refuse the connection.
    """

    def __init__(
        self, location: str, find_servant: Callable[[str], object | None], admit: Callable[[Any, Any], None]
    ) -> None:
        self._admit = admit
        # The daemon's own object, which describes the others, reads these attributes by Pyro5's names.
        self.objectsById = _ObjectTable(find_servant)
        self.locationStr = location
        self.natLocationStr = self.transportServer = None
        self.streaming_responses: dict[str, Any] = {}
        self._daemon_object = self.objectsById[Pyro5.core.DAEMON_NAME] = Pyro5.server.DaemonObject(self)

    def add_object(self, object_id: str, exposed: object) -> None:
        """Serve an object under an id."""
        self.objectsById[object_id] = exposed

    def answer_handshake(self, connection: BufferedSocket) -> bool:
        """Read and answer a connection's first message. Return whether the connection was admitted."""
        protocol = Pyro5.protocol
        request = protocol.recv_stub(connection, [protocol.MSG_CONNECT])
        serialiser = _SERVER_SERIALISERS[request.serializer_id]
        try:
            data = serialiser.loads(request.data)
            self._admit(connection, data["handshake"])
            answer = {"handshake": DEFAULT_HANDSHAKE, "meta": self._daemon_object.get_metadata(data["object"])}
        except Exception as error:
            _reply(connection, request, protocol.MSG_CONNECTFAIL, serialiser.dumps(str(error)))
            return False
        _reply(connection, request, protocol.MSG_CONNECTOK, serialiser.dumps(answer))
        return True

    def answer_call(self, connection: BufferedSocket) -> None:
        """Read one call, carry it out and send the reply. Raise an exception if the connection should be closed."""
        protocol = Pyro5.protocol
        request = protocol.recv_stub(connection, [protocol.MSG_INVOKE, protocol.MSG_PING])
        if request.type == protocol.MSG_PING:
            _reply(connection, request, protocol.MSG_PING, b"pong")
            return
        serialiser = _SERVER_SERIALISERS[request.serializer_id]
        _enter_call(connection, request)
        flags, failure = request.flags & protocol.FLAGS_BATCH, None
        try:
            data = serialiser.dumps(self._carry_out(*serialiser.loadsCall(request.data), is_batch=bool(flags)))
        except Exception as error:
            flags, failure = protocol.FLAGS_EXCEPTION, error
            data = _serialise_error(serialiser, _for_caller(error))
        if not request.flags & protocol.FLAGS_ONEWAY:
            _reply(connection, request, protocol.MSG_RESULT, data, flags)
        if isinstance(failure, Pyro5.errors.SerializeError):
            raise failure

    def _carry_out(self, object_id: str, method: str, arguments: Any, keywords: Any, *, is_batch: bool) -> Any:
        if (target := self.objectsById.get(object_id)) is None:
            raise Pyro5.errors.DaemonError(UNKNOWN_OBJECT)
        if is_batch:
            return list(_carry_out_batch(target, arguments))
        if method == "__getattr__":
            return Pyro5.server._get_exposed_property_value(target, arguments[0])
        if method == "__setattr__":
            return Pyro5.server._set_exposed_property_value(target, arguments[0], arguments[1])
        return Pyro5.server._get_attribute(target, method)(*arguments, **keywords)


def _carry_out_batch(target: object, calls: Iterable[Any]) -> Iterator[Any]:
    """Yield the result of each call of a `Pyro5.api.BatchProxy`, up to the first exception."""
    for method, arguments, keywords in calls:
        try:
            yield Pyro5.server._get_attribute(target, method)(*arguments, **keywords)
        except Exception as error:
            yield Pyro5.core._ExceptionWrapper(_for_caller(error))
            return


def _enter_call(connection: BufferedSocket, request: Any) -> None:
    """Describe a call in `Pyro5.api.current_context`, which belongs to this thread, for a servant that reads it."""
    context = Pyro5.api.current_context
    context.client, context.client_sock_addr = connection, None
    with suppress(OSError):
        context.client_sock_addr = connection.sock.getpeername()
    context.seq, context.msg_flags, context.serializer_id = request.seq, request.flags, request.serializer_id
    context.annotations, context.response_annotations = request.annotations, {}
    has_id = request.flags & Pyro5.protocol.FLAGS_CORR_ID
    context.correlation_id = uuid.UUID(bytes=request.corr_id) if has_id else uuid.uuid4()


def _for_caller(error: Exception) -> Exception:
    """Log an exception's traceback, and return the exception to send. A serialiser leaves the traceback out.

    The level is low, because a skeleton has already logged any failure that is not the caller's own mistake.
    """
    log.debug("a call raised an exception", exc_info=error)
    vars(error).pop("_pyroTraceback", None)  # An exception that came from another Pyro5 server has that one's.
    return error


def _serialise_error(serialiser: Any, error: Exception) -> Any:
    try:
        return serialiser.dumps(error)
    except Exception:  # Its text is not valid Unicode, for example.
        return serialiser.dumps(Pyro5.errors.PyroError(ascii(str(error))))


def _reply(connection: BufferedSocket, request: Any, kind: int, data: bytes, flags: int = 0) -> None:
    annotations = Pyro5.api.current_context.response_annotations
    message = Pyro5.protocol.SendingMessage(kind, flags, request.seq, request.serializer_id, data, annotations)
    connection.send(message.data)


# The name server


class _PrefixStorage(Pyro5.nameserver.MemoryStorage):  # type: ignore[misc]
    """A dictionary from each name to its URI and metadata. It also resolves `name/anything` if it holds `name`."""

    def __missing__(self, name: str) -> tuple[str, Any]:
        prefix, slash, _ = name.partition("/")
        if not slash:
            raise KeyError(name)
        uri, metadata = self[prefix]
        return f"PYRO:{name}@{Pyro5.api.URI(uri).location}", metadata


class PrefixNameServer(Pyro5.nameserver.NameServer):  # type: ignore[misc]
    """Pyro5's name server object, which also resolves `name/anything` to the daemon that registered `name`."""

    def __init__(self) -> None:
        super().__init__(_PrefixStorage())

    def _registered_uri(self, name: str) -> str | None:
        """Return the URI that is registered under exactly this name, if there is one."""
        entry = self.storage.get(name)
        return entry[0] if entry else None
