"""The two ends of a call: the bases of generated servants and stubs."""

from abc import ABC
from collections.abc import Callable
from typing import Any, ClassVar, Protocol, Self

Function = Callable[..., Any]


class Interface(ABC):
    """What a server implements. Only the members that the generated classes declare can be called from outside."""

    __idl_name__: ClassVar[str]

    def __init_subclass__(cls, idl: str | None = None) -> None:
        super().__init_subclass__()
        if idl is not None:
            cls.__idl_name__ = idl


class Transport(Protocol):
    """Carries a stub's calls. Each function is the stub's own, and gives the name and the types."""

    def call(self, operation: Function, arguments: tuple[Any, ...]) -> Any: ...

    def get(self, getter: Function) -> Any: ...

    def set(self, getter: Function, value: Any) -> None: ...

    def close(self) -> None: ...


class Stub:
    """A typed client of one object or service. As a context manager, it closes its connections at the end."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._transport.close()

    def _call(self, operation: str, *arguments: Any) -> Any:
        return self._transport.call(getattr(type(self), operation), arguments)

    def _get(self, attribute: str) -> Any:
        return self._transport.get(getattr(type(self), attribute).fget)

    def _set(self, attribute: str, value: Any) -> None:
        self._transport.set(getattr(type(self), attribute).fget, value)
