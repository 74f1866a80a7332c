"""The Python client's streams, on the site that `sentient.testing` gives."""

import asyncio
import math
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import sentient
from sentient import InputError, UnavailableError, generated
from sentient.schema.codec import decode, encode
from sentient.site.config import load_config
from sentient.site.stubs import ServiceStubs
from sentient.site.typos import TypoChecker
from sentient.testing import Crouch, Jump, Rise, Stand, StepOn, simulated_site
from support import ROOT, eventually


def test_for_async_for_callbacks_and_threads_all_receive_the_same(simulation, caplog):
    site, called = simulation.site, []

    def callback(event):
        called.append(event)
        raise RuntimeError("a bug of the user's")

    site.events(kind="created").listen(callback)
    plain, awaited, shared, forces = (*(site.events(kind="created") for _ in range(3)), site.forces("hall"))
    received = [[], [], [], []]

    async def gather():
        async for event in awaited:
            received[1].append(event)

    with ThreadPoolExecutor(4) as pool, site:
        readers = [pool.submit(asyncio.run, gather())]
        readers += [pool.submit(received[i].extend, stream) for i, stream in ((0, plain), (2, shared), (3, shared))]
        truth = simulation.do(StepOn(), Stand(2), Jump(0.3), Stand(1))
        eventually(lambda: called and called[-1].movement.type == "drop_land")
        eventually(lambda: len(received[0]) == len(received[1]) == len(received[2] + received[3]) == len(called))
        force_n = np.concatenate([block.force_n.sum(axis=1) for block in forces.poll(5)])
    assert [reader.result() for reader in readers] == [None] * 4, "closing the site ends every loop"
    assert called == received[0] == received[1] == sorted(received[2] + received[3], key=lambda event: event.seq)
    assert sum(isinstance(event.movement, generated.Jump) for event in called) == 1
    assert "a bug of the user's" in caplog.text
    assert np.median(force_n) == pytest.approx(truth[0].measures["mass_kg"] * 9.81, rel=0.02)


def test_a_wait_that_is_cancelled_loses_nothing_and_holds_up_no_other_task(occupied):
    async def main():
        async with sentient.connect(occupied.config) as site, site.events(type="jump", kind="early") as jumps:
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(anext(jumps), 0.05)
            await asyncio.to_thread(occupied.do, Jump(), Stand(1))
            first = await asyncio.wait_for(anext(jumps), 60)
            async with site.events() as inner:
                outer = site.events()
            assert (inner.closed, outer.closed) == (True, False)
        return first, [event async for event in outer]

    first, after_closing = asyncio.run(main())
    assert (first.movement.type, after_closing) == ("jump", [])


def test_streams_outlast_an_outage_and_the_track_that_it_broke_ends(occupied):
    site = occupied.site
    forces, blocks = site.forces("hall"), []
    track = next(forces).track
    forces.listen(blocks.append)
    events = site.events()
    with occupied.outage():
        for call in (
            events.poll,
            site.sources,
            lambda: list(site.movements()),
            lambda: sentient.connect(occupied.config),
        ):
            with pytest.raises(UnavailableError):
                call()
    eventually(lambda: any(block.last and block.track == track for block in blocks))
    assert [status.name for status in site.sources()] == ["hall"]


def test_a_site_that_never_answers_times_out(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        (tmp_path / "site.yml").write_text(f"nameserver: {{port: {silent.getsockname()[1]}}}")
        with pytest.raises(UnavailableError, match="the site is down"):
            sentient.connect(tmp_path / "site.yml", timeout_s=0.1)


def test_mistakes_are_input_errors(simulation):
    async def coroutine(event):
        pass

    site = simulation.site
    for says, mistake in {
        "no floor 'attic'": lambda: site.forces("attic"),
        "'made'": lambda: site.events(kind="made"),
        "a class such as": lambda: site.movements(type=Jump),  # It is the simulator's action.
        "type is 5": lambda: site.events(type=["jump", 5]),
        "-1": lambda: site.events(since=-1),
        "within is": lambda: list(site.movements(within=(0, 1))),
        "async for": lambda: site.events().listen(coroutine),
        "timeout_s": lambda: sentient.connect(simulation.config, timeout_s=math.inf),
        "speed": lambda: simulated_site(speed=0).__enter__(),
        "load cells": lambda: simulated_site(floor={"layout": {"plates": 1}}).__enter__(),
        "Put Crouch or Sit before it": lambda: simulation.do(StepOn(), Rise()),
        "Put StepOn or Drop before it": lambda: simulation.do(Crouch()),  # so none of the last script was done
    }.items():
        with pytest.raises(InputError, match=says):
            mistake()


def test_a_filter_that_looks_like_a_typo_is_pointed_out(simulation, caplog):
    simulation.site.events(type=["Jump", "step", "pirouette"], source="hal").close()
    assert [message.split(". ")[1] for message in caplog.messages] == ["Did you mean 'jump'?", "Did you mean 'hall'?"]
    caplog.clear()
    simulation.site.movements(type=iter(["jmup", generated.Step, "unknown"]))
    assert caplog.messages == ["no type is known as 'jmup'. Did you mean 'jump'?"]


@pytest.mark.parametrize("version", ["first", "model_3"])
def test_a_taught_type_without_idl_is_no_typo_and_can_be_suggested(tmp_path, write_config, version):
    file = Path(shutil.copy(ROOT / "tests" / "formats" / version / "dance.json", tmp_path))
    config = load_config(write_config(tmp_path, floors={"Hall": {"source": {"type": "simulator"}, "model": file.name}}))
    assert TypoChecker(config).warnings(["stomp", "stmop"], ["hall"]) == [
        "no type is known as 'stmop'. Did you mean 'stomp'?",
        "no source is known as 'hall'. Did you mean 'Hall'?",
    ]
    file.unlink()
    assert TypoChecker(config).warnings(["stomp"], None) == ["no type is known as 'stomp'. Did you mean 'step'?"]


def test_a_refined_jump_whose_idl_the_client_lacks_is_still_a_jump(simulation):
    times = {"start_s": 1, "end_s": 2, "announced_s": 2, "thrust": generated.Phase(start_s=1, end_s=2)}
    jump = generated.Jump(id="a", type="box_jump", base_type="jump", source="hall", confidence=1, flags=(), **times)
    unloaded = decode(
        encode(jump, generated.Movement) | {"_interface": "gym::BoxJump", "box_m": 0.4}, generated.Movement
    )
    jumps = simulation.site.events(type=generated.Jump)
    with ServiceStubs(load_config(simulation.config).address) as stubs:
        stubs.notification.announce(unloaded)
    received = next(jumps).movement
    assert (isinstance(received, generated.Jump), received.thrust, received.box_m) == (True, jump.thrust, 0.4)
