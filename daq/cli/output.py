"""What commands print. Results go to standard output, and everything else to standard error."""

import json
import re
import sys
from collections.abc import Iterable, Mapping, Sequence

from rich.columns import Columns
from rich.console import Console, Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from daq.metrology.quantity import Quantity, Trials
from daq.metrology.rounding import format_dof, format_number, format_result
from daq.metrology.statement import BUDGET_COLUMNS, budget_rows

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_BAR = 12
SIMULATED = "SIMULATED: these are not measurements."


def text(words: str, style: str = "") -> Text:
    """Users' words stay words: no markup, and no escape sequence."""
    return Text(_CONTROL.sub("?", words), style)


def _print(renderable: RenderableType, *, stderr: bool) -> None:
    stream = sys.stderr if stderr else sys.stdout
    if stream is None:
        return
    console = Console(file=stream, highlight=False, width=None if stream.isatty() else 400)
    if stream.isatty():
        console.print(renderable)
        return
    with console.capture() as captured:
        console.print(renderable, soft_wrap=isinstance(renderable, Text))
    stream.write("".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))
    stream.flush()


def say(message: str | RenderableType, style: str = "") -> None:
    _print(text(message, style) if isinstance(message, str) else message, stderr=True)


def is_screen() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


def fits_one_line(message: str) -> bool:
    """Of a screen on which `say_again` can write over it."""
    console = Console(file=sys.stderr)
    return is_screen() and not (console.legacy_windows or console.is_dumb_terminal) and len(message) < console.width


def say_again(message: str, style: str = "") -> None:
    """In place of the line above the cursor. What is being typed stays as it is."""
    if not fits_one_line(message):
        say(message, style)
        return
    console = Console(file=sys.stderr)
    with console.capture() as captured:
        console.print(text(message, style), end="")
    sys.stderr.write(f"\x1b7\x1b[A\r\x1b[2K{captured.get()}\x1b8")
    sys.stderr.flush()


def ring() -> None:
    if is_screen():
        sys.stderr.write("\a")
        sys.stderr.flush()


def show(renderable: str | RenderableType) -> None:
    _print(text(renderable) if isinstance(renderable, str) else renderable, stderr=False)


def emit_json(document: Mapping[str, object]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False), flush=True)


def table_view(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]], note: str = "") -> RenderableType:
    table = Table(box=None, header_style="dim", pad_edge=False)
    cells = list(rows)
    for index, name in enumerate(columns):
        numeric = index and all(re.match(r"[-−+(–∞]?[0-9.]|[–∞]?$", row[index]) for row in cells)
        table.add_column(text(name), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*map(text, row))
    parts: list[RenderableType] = [Padding(table, (0, 0, 0, 2), expand=False)]
    if title:
        parts.insert(0, text(f"\n{title}", "bold"))
    if note:
        parts.append(text(f"  {note}", "dim"))
    return Group(*parts)


def columns_view(cells: Iterable[str]) -> RenderableType:
    return Padding(Columns(map(text, cells), padding=(0, 3)), (0, 0, 0, 2), expand=False)


def result_line(name: str, quantity: Quantity) -> Text:
    unit = quantity["unit"]
    figures = (
        f"u = {format_number(quantity['u'], unit)}, dof = {format_dof(quantity['dof'])}, k = {quantity['k']:.2f}, "
        f"U = {format_number(quantity['U'], unit)} ({quantity['coverage'] * 100:g} %)"
    )
    label = quantity.get("label") or name
    return Text.assemble(text(f"{label}: "), text(quantity["text"], "bold cyan"), "\n  ", text(figures))


def quantity_view(name: str, quantity: Quantity) -> RenderableType:
    """The result and its budget."""
    rows, columns = budget_rows(quantity), [*BUDGET_COLUMNS]
    largest = max((line["contribution"] for line in quantity["budget"]), default=0.0)
    if largest and sys.stdout and sys.stdout.isatty() and Console().width >= 120:
        bars = ("▆" * round(_BAR * line["contribution"] / largest) for line in quantity["budget"])
        rows, columns = [[*row, bar] for row, bar in zip(rows, bars, strict=True)], [*columns, ""]
    return Group(result_line(name, quantity), *([table_view("", columns, rows)] if rows else []))


def monte_carlo_view(trials: Mapping[str, Trials]) -> RenderableType:
    rows = []
    for name, found in trials.items():
        unit, (low, high) = found["unit"], found["interval"]
        rows.append(
            [
                name,
                "–" if found["u"] is None else format_number(found["u"], unit),
                format_result((low + high) / 2, (high - low) / 2, unit),
                "holds" if found["first_order_holds"] else "does NOT hold",
            ]
        )
    first = next(iter(trials.values()))
    title = f"Monte Carlo, {first['trials']} trials, seed {first['seed']}"
    return table_view(title, ("output", "u", "symmetric interval", "the first-order interval"), rows)


def warn(warning: str) -> None:
    say(f"Warning: {warning}", "yellow")


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        warn(warning)
