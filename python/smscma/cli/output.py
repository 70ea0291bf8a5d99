"""Tables on stdout and progress on stderr. A pipe gets plain text and no progress."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """The first column is set left and the others right. Cells are text, never markup."""
    lines = [[_printable(cell) for cell in line] for line in (columns, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *others in lines:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]).rstrip())


def remark(text: str) -> None:
    """Prints a line on stderr, where a log keeps it and the table on stdout stays clean."""
    print(_printable(text), file=sys.stderr)


def note(text: str) -> None:
    """Prints a remark only if stderr is a terminal."""
    if sys.stderr.isatty():
        remark(text)


@contextmanager
def progress(description: str) -> Iterator[Callable[..., None]]:
    """Shows a bar, and yields `update(fraction_done, description=None)`."""
    if not sys.stderr.isatty():
        yield lambda fraction, description=None: None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    text = TextColumn("{task.description}", markup=False)
    with Progress(
        *(BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), text),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task(_printable(description), total=1)

        def update(fraction: float, description: str | None = None) -> None:
            bar.update(
                task, completed=fraction, description=description and _printable(description)
            )

        yield update


@contextmanager
def resumable(saved: bool, overwrite: bool) -> Iterator[None]:
    """Says on Ctrl-C what became of the work."""
    try:
        yield
    except KeyboardInterrupt:
        command = "the same command without --overwrite" if overwrite else "the same command"
        advice = f"{command} goes on from here" if saved else "--out would keep the counts"
        raise KeyboardInterrupt(f"interrupted: {advice}") from None


def _printable(value: object) -> str:
    """The value as text, with its control characters escaped: they would drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value))
