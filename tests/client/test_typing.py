"""What a type checker makes of users' programs, in the checkout and with an installed wheel."""

import os
import shutil
import subprocess
import sys

import pytest

from sentient.site.config import Config
from support import PATIENCE_S, ROOT
from support.manual import blocks

# With --strict, an `ignore` that is not needed is an error. So each of those lines shows that a mistake is found.
FILTERS = """
from collections.abc import Iterator
from typing import assert_type

import sentient
from sentient import generated
from sentient.generated import Event, Jump, Movement


class DepthJump(Jump): ...


def on_event(event: Event) -> None: ...


async def main(name: str) -> None:
    async with sentient.connect() as site, site.events(type=DepthJump, kind="early") as jumps:
        async for event in jumps:
            assert_type(event.movement, DepthJump)
        jumps.listen(on_event)
        assert_type(next(site.events()).movement, Movement | None)
        assert_type(next(site.events(complete=True)).movement, Movement)
        assert_type(next(site.events(type=name)).movement, Movement)
        assert_type(next(site.events(type=["step", Jump])).movement, Movement)
        assert_type(site.movements(type=[Jump, DepthJump], person="Ada"), Iterator[Jump])
        assert_type(site.movements(), Iterator[Movement])
        next(site.movements(type="step")).height_m  # type: ignore[attr-defined]
        site.events(type="jump", kind="made")  # type: ignore
        site.movements(type="jump", persn="Ada")  # type: ignore
        sentient.conect()  # type: ignore[attr-defined]
"""
EACH_TYPE = """
        assert_type(next(site.events(type="{name}", complete=True)).movement, generated.{cls.__name__})
        assert_type(site.movements(type="{name}", track="a"), Iterator[generated.{cls.__name__}])
"""


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    built_in = Config().load_types().items()
    (folder / "filters.py").write_text(FILTERS + "".join(EACH_TYPE.format(name=n, cls=cls) for n, cls in built_in))
    for page in ("README", "tutorial"):
        (program,) = (block.text for block in blocks(page) if block.language == "python")
        (folder / f"{page}.py").write_text(program)
    for example in ("jump_contest", "simon_says", "whereabouts"):
        shutil.copy(ROOT / "examples" / f"{example}.py", folder)
    return folder


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)
    assert result.returncode == 0, result.stdout + result.stderr


def mypy(programs, **options):
    """The two tests share a cache, so that the libraries are checked once."""
    settings = ["--strict", "--config-file=", "--follow-imports=silent", "--cache-dir", programs / ".cache"]
    python("-m", "mypy", *settings, *programs.glob("*.py"), **options)


def test_the_programs_pass_mypy_in_the_checkout(programs):
    mypy(programs, cwd=ROOT)


def test_they_pass_with_an_installed_wheel_which_also_serves_a_program_in_the_checkout(programs, tmp_path):
    clone, installed = tmp_path / "clone", tmp_path / "installed"
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "tests", "*.egg-info"))
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target", installed]
    python("-m", "pip", "install", *options, clone)
    environment = os.environ | {"PYTHONPATH": str(installed)}
    mypy(programs, cwd=programs, env=environment)
    # -S leaves out the hook of an editable installation. The checkout's package then hides the installed one.
    python("-S", "-c", "import sentient.generated, sentient.idl", cwd=clone, env=environment)
