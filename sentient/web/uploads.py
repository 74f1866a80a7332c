"""Receives uploaded recordings, and analyses each in a separate process so that the live floors are not delayed."""

import asyncio
import pickle
import subprocess
import sys
import tempfile
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from pathlib import Path
from typing import Any

from fastapi import HTTPException, Request
from starlette.requests import ClientDisconnect

from sentient.errors import InputError
from sentient.site.config import Config
from sentient.site.names import look_up_source
from sentient.web.parameters import UploadParameters

# These limits were chosen by judgement.
MAX_UPLOAD_BYTES = 64 * 2**20
"""The size of the largest file that is accepted."""
MAX_UPLOADS = 2
"""How many files may be received or analysed at once. A further one is refused."""
TIMEOUT_S = 120.0
"""How long a file may take from its first byte to its result."""

BAD_INPUT_STATUS = 2
"""The exit status of the analysing process if the recording cannot be used."""
_ADVICE = "Use sentient analyse for this one"

# The analysing process gets its own group, so that Ctrl-C reaches only the server, which then ends it.
if sys.platform == "win32":
    _OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP: dict[str, Any] = {"start_new_session": True}


class UploadAnalyser:
    """Runs `analysis_process` for each upload, and limits the size, number and duration of uploads."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._slots = asyncio.Semaphore(MAX_UPLOADS)
        self._processes: set[Process] = set()

    async def analyse(self, request: Request, upload: UploadParameters) -> bytes:
        """Analyse the recording in a request's body.

        Args:
            request: The request, whose body has not been read yet.
            upload: The request's parameters.

        Returns:
            An `Analysis` as JSON.

        Raises:
            InputError: The floor is unknown, or the upload is cut off or is not a usable recording.
            HTTPException: A limit is exceeded, or the analysing process fails.
        """
        name, floor = upload.name, upload.floor
        model = None if floor is None else look_up_source("floor", self._config.floors, floor).model
        _check_size(name, int(request.headers.get("content-length", 0)))
        if self._slots.locked():
            raise HTTPException(429, f"{name}: {MAX_UPLOADS} other files are being analysed. Try again in a moment")
        try:
            async with self._slots, asyncio.timeout(TIMEOUT_S):
                # Windows cannot delete a file that another program, such as a virus scanner, still has open.
                with tempfile.TemporaryDirectory(prefix="sentient-", ignore_cleanup_errors=True) as folder:
                    file = Path(folder, "upload")
                    await _save_body(request, name, file)
                    return await self._run_process(name, (self._config, model, file, upload))
        except TimeoutError:
            raise HTTPException(408, f"{name}: it took more than {TIMEOUT_S:.0f} s. {_ADVICE}") from None
        except ClientDisconnect:
            raise InputError(f"{name}: the upload was cut off. Send it again") from None

    def stop(self) -> None:
        """Kill every analysis that is in progress."""
        for process in self._processes:
            _kill(process)

    async def _run_process(self, name: str, arguments: tuple[object, ...]) -> bytes:
        command = (sys.executable, "-P", "-m", "sentient.web.analysis_process")
        process = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, **_OWN_GROUP)
        self._processes.add(process)
        try:
            reply, _ = await process.communicate(pickle.dumps(arguments))
        finally:
            self._processes.remove(process)
            _kill(process)
            await process.wait()
        if process.returncode == BAD_INPUT_STATUS:
            raise InputError(reply.decode())
        if process.returncode:
            raise HTTPException(500, f"{name}: the analysis failed. The server's log says why")
        return reply


async def _save_body(request: Request, name: str, file: Path) -> None:
    with file.open("wb") as out:
        async for chunk in request.stream():
            _check_size(name, out.tell() + len(chunk))
            out.write(chunk)


def _check_size(name: str, size: int) -> None:
    if size > MAX_UPLOAD_BYTES:
        raise HTTPException(413, f"{name}: it is larger than the limit of {MAX_UPLOAD_BYTES >> 20} MiB. {_ADVICE}")


def _kill(process: Process) -> None:
    with suppress(ProcessLookupError):
        process.kill()
