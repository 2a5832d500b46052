"""Progress for commands that fork workers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from nextleg_services.cli.terminal import messages


@contextmanager
def task_progress() -> Iterator[Callable[[str, float], None]]:
    """Show each task's share done: as a bar on a terminal, and as one line in a log."""
    from rich.progress import Progress, TaskID

    bars: dict[str, TaskID] = {}
    # A thread that redraws could hold the console's lock at the moment of a fork.
    with Progress(
        console=messages, auto_refresh=False, transient=True, disable=not messages.is_terminal
    ) as progress:

        def show(task: str, share: float) -> None:
            if task not in bars:
                bars[task] = progress.add_task(task, total=1)
                if progress.disable:
                    messages.print(task)
            progress.update(bars[task], completed=share, refresh=True)

        yield show
