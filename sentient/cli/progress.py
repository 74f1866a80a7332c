"""A progress bar for reading a long file."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from sentient.util.text import one_line

_MAX_FIRST_FRACTION = 0.25  # A file gets a bar if its first block is less than this part of it. Chosen by judgement.


@contextmanager
def progress_bar(name: str) -> Iterator[Callable[[float], None]]:
    """Yield a callback for `Recording.blocks`, which takes the fraction of the file that has been read.

    The bar appears only on a terminal, and only for a long file.
    """
    with ExitStack() as stack:
        update_bar: Callable[[float], None] | None = None

        def progress(fraction: float) -> None:
            nonlocal update_bar
            if update_bar is None and fraction < _MAX_FIRST_FRACTION and sys.stderr.isatty():
                update_bar = stack.enter_context(_bar(name))
            if update_bar:
                update_bar(fraction)

        yield progress


@contextmanager
def _bar(name: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
    # Rich prints results above the bar by redirecting stdout. It must not do so if stdout is a file or a pipe.
    console = Console(stderr=True, soft_wrap=True, markup=False, highlight=False, emoji=False)
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(one_line(name), total=1.0)
        yield lambda fraction: bar.update(task, completed=fraction)
