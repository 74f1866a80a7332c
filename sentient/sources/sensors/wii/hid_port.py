"""Opens HID devices through hidapi, and hides how it differs between systems."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any

from sentient.errors import InputError

_WRITE_TIMEOUT_MS = 1000  # hidapi waits as long.
_SHARE_READ_AND_WRITE = 3  # FILE_SHARE_READ | FILE_SHARE_WRITE, from the Windows API.

_hidapi_lock = threading.Lock()  # hidapi lets only one thread at a time list, open or close devices.


class Hidapi:
    """The hidapi library.

    Create it in the main thread. On macOS, hidapi crashes once the thread that imported it has ended.

    Raises:
        InputError: The library is not installed.
    """

    def __init__(self) -> None:
        try:
            hid = import_module("hid")
        except ImportError:
            hid = None
        if not hasattr(hid, "device"):  # Another package, called hid, installs a module of the same name.
            raise InputError("this needs hidapi. Run: pip uninstall hid, and then: pip install hidapi")
        self._hid: Any = hid

    def serial_numbers(self, vendor_id: int, product_id: int) -> dict[bytes, str]:
        """Return the serial number of each device that has these ids, by the device's path."""
        with _hidapi_lock:
            devices = self._hid.enumerate(vendor_id, product_id)
        return {device["path"]: device.get("serial_number") or "" for device in devices}

    @contextmanager
    def open(self, path: bytes) -> Iterator["HidPort"]:
        """Open a device, or raise an `OSError`."""
        device = self._hid.device()
        with _hidapi_lock:
            device.open_path(path)
        try:
            with ExitStack() as stack:
                write_unpadded = None
                with suppress(OSError, ImportError):
                    write_unpadded = stack.enter_context(_unpadded_writer(path))
                yield HidPort(device, write_unpadded)
        finally:
            with _hidapi_lock:
                device.close()


class HidPort:
    """An open device. Its methods raise an `OSError` if the device is lost."""

    def __init__(self, device: Any, write_unpadded: Callable[[bytes], bool] | None) -> None:
        self._device, self._write_unpadded = device, write_unpadded

    def read(self, max_bytes: int, timeout_s: float) -> bytes:
        """Return the next report, or no bytes if none comes in time. Windows pads each to the longest report's size."""
        try:
            return bytes(self._device.read(max_bytes, max(math.ceil(1000 * timeout_s), 1)))  # 0 would wait for ever.
        except OSError:  # hidapi says only "read error".
            raise ConnectionError("it has disconnected") from None

    def write(self, report: bytes) -> None:
        """Send a report."""
        # Some Bluetooth drivers and USB adapters for Windows refuse a report that is not padded.
        if self._write_unpadded and self._write_unpadded(report):
            return
        if self._device.write(report) < 0:
            raise ConnectionError("it has disconnected")


@contextmanager
def _unpadded_writer(path: bytes) -> Iterator[Callable[[bytes], bool] | None]:
    """On Windows, provide a function that sends a report as it is, and returns whether Windows accepted it.

    There, hidapi pads each report with zeros to the size of the device's longest. Microsoft's Bluetooth driver sends
    the padding too, and a Wii device may then reject the report: see https://github.com/signal11/hidapi/issues/155.
    """
    if sys.platform == "win32":
        import _winapi as windows  # `open` cannot set the time limit that a device which is switched off needs.

        def write(report: bytes) -> bool:
            try:
                pending, _ = windows.WriteFile(handle, report, overlapped=True)
                if windows.WaitForSingleObject(pending.event, _WRITE_TIMEOUT_MS) != windows.WAIT_OBJECT_0:
                    pending.cancel()
                return pending.GetOverlappedResult(True)[1] == 0
            except OSError:
                return False

        handle = windows.CreateFile(
            path.decode(),
            windows.GENERIC_WRITE,
            _SHARE_READ_AND_WRITE,
            windows.NULL,
            windows.OPEN_EXISTING,
            windows.FILE_FLAG_OVERLAPPED,
            windows.NULL,
        )
        try:
            yield write
        finally:
            windows.CloseHandle(handle)
    else:
        yield None
