"""A real NATS server."""

import asyncio
import json
import subprocess
from contextlib import suppress

import nats

from support import PATIENCE_S, eventually, free_port, program


class NatsServer:
    """Its methods that read are a stock client."""

    def __init__(self, folder):
        self.port = free_port()
        self.url, self.store, self.process = f"nats://127.0.0.1:{self.port}", folder / "nats", None
        self._command = [program("nats-server"), "-a", "127.0.0.1", "-p", str(self.port), "-sd", self.store]
        self.log = folder / "nats.log"

    def start(self, *options):
        self.log.write_text("")
        self.process = subprocess.Popen([*self._command, "-l", self.log, *options])
        eventually(lambda: "Server is ready" in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def use(self, work):
        async def run():
            async with await nats.connect(self.url) as client:
                return await asyncio.wait_for(work(client), PATIENCE_S)

        return asyncio.run(run())

    def stored(self, name="site"):
        """The events in a site's stream by sequence number, or None while there is no stream."""

        async def read(client):
            js, found = client.jetstream(), {}
            with suppress(nats.js.errors.APIError):
                state = (await js.stream_info(f"sentient_{name}")).state
                for seq in range(max(state.first_seq, 1), state.last_seq + 1):
                    with suppress(nats.js.errors.NotFoundError):
                        found[seq] = json.loads((await js.get_msg(f"sentient_{name}", seq)).data)
                return found
            return None

        return self.use(read)

    def holds(self, text):
        return any(text.encode() in file.read_bytes() for file in self.store.rglob("*.blk"))
