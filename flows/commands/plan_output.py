"""What the `relgrowth plan` calculators share: reading their options, and writing their charts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from relgrowth.contracts.errors import UsageError
from relgrowth.flows.workspace.progress import tell


@contextmanager
def checked_inputs() -> Iterator[None]:
    """Report what the core says of its arguments as a wrong use of the command."""
    try:
        yield
    except ValueError as error:
        raise UsageError(str(error)) from None


def numbers(text: str, option: str) -> list[float]:
    """The numbers that were given to an option, with commas between them."""
    try:
        return [float(part) for part in text.split(",") if text]
    except ValueError:
        raise UsageError(f"--{option} takes numbers separated by commas, not {text!r}") from None


def draw(path: Path | None, name: str, blanks: Mapping[str, object], datasets: Mapping[str, str]) -> None:
    """Write the chart of this name to `path`, if --chart gave one."""
    if path is None:
        return
    from relgrowth.dashboards.charts import picture

    if path.suffix.lower() not in (".svg", ".png"):
        raise UsageError(f"--chart takes a name that ends in .svg or .png, not {path.name!r}")
    try:
        path.write_bytes(picture(name, blanks, datasets, path.suffix.lower()[1:]))
    except OSError as error:
        raise UsageError(f"--chart cannot be written to {path}: {error.strerror}") from None
    tell(f"Chart: {path}")
