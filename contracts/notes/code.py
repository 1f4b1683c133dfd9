"""A note is a code with its values. Its wording stands once, beside the code."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cache, cached_property
from importlib import import_module
from string import Formatter

from relgrowth.contracts.wording import lower, p_statement, significant, upper

# Parts the code and the values of a packed note. Within a value it is replaced by the sign that pictures it.
SEPARATOR = "\x1f"
SEPARATOR_PICTURE = "\u241f"


class Code(Enum):
    """The base of every catalog. A member's value is its wording, in which each value has a `{name}`.

    `{n:row|rows}` picks a word by whether n is 1, `{x:sig2}` gives two significant digits, `{p:p}` states a p-value,
    `{x:down2}` and `{x:up2}` round a lower and an upper bound outward,
    and any other format is Python's own for a number. Calling a member with its values makes a note.
    """

    def __init__(self, wording: str, *_: object) -> None:
        self.wording = wording

    @cached_property
    def key(self) -> str:
        """The name under which frames and databases hold this code."""
        return f"{type(self).__name__}.{self.name}"

    @cached_property
    def value_names(self) -> tuple[str, ...]:
        """The names of the values that the wording takes, in alphabetical order."""
        return tuple(sorted({name for _, name, _, _ in Formatter().parse(self.wording) if name}))

    @property
    def cites_a_line(self) -> bool:
        """Whether a note with this code holds the number of a line. Such a value is named `line` or `place`."""
        return not {"line", "place"}.isdisjoint(self.value_names)

    def require(self, values: Mapping[str, object]) -> None:
        """Raise TypeError unless `values` are exactly those that the wording takes."""
        if tuple(sorted(values)) != self.value_names:
            raise TypeError(f"{self.key} takes the values {self.value_names}, not {tuple(sorted(values))}")

    def __call__(self, **values: object) -> "Note":
        self.require(values)
        texts = ("" if values[name] is None else str(values[name]) for name in self.value_names)
        return Note(self, tuple(text.replace(SEPARATOR, SEPARATOR_PICTURE) for text in texts))


class Plain(Code):
    """Words that are already final: a user's own, or those that an earlier release stored."""

    TEXT = "{text}"


@dataclass(frozen=True)
class Note:
    """`str(note)` gives the words, and `pack` the form that a frame or a database holds."""

    code: Code
    values: tuple[str, ...] = ()

    def __str__(self) -> str:
        return _WORDER.vformat(self.code.wording, (), dict(zip(self.code.value_names, self.values, strict=True)))

    def value(self, name: str) -> str | None:
        """One of the values, or None if the code takes none of that name."""
        return dict(zip(self.code.value_names, self.values, strict=True)).get(name)

    def pack(self) -> str:
        """The code's key and the values as one string, which `unpack` reverses."""
        return self.code.key + SEPARATOR + SEPARATOR.join(self.values)

    @classmethod
    def unpack(cls, packed: str) -> "Note":
        """The note that `pack` made. Any other text comes back as it stands, under `Plain.TEXT`."""
        key, _, joined = packed.partition(SEPARATOR)
        code = all_codes().get(key)
        values = tuple(joined.split(SEPARATOR)) if code and code.value_names else ()
        if code is None or len(values) != len(code.value_names):
            return Plain.TEXT(text=packed.replace(SEPARATOR, " "))
        return cls(code, values)


class _Worder(Formatter):
    def format_field(self, value: str, format_spec: str) -> str:
        if "|" in format_spec:
            singular, plural = format_spec.split("|")
            return singular if value in ("1", "1.0") else plural
        if not format_spec or not value:
            return value
        if format_spec == "p":
            return p_statement(float(value))
        if format_spec.startswith("sig"):
            return significant(float(value), int(format_spec.removeprefix("sig")))
        if format_spec.startswith("down"):
            return lower(float(value), int(format_spec.removeprefix("down")))
        if format_spec.startswith("up"):
            return upper(float(value), int(format_spec.removeprefix("up")))
        is_whole = value.removeprefix("-").isdigit()
        return format(int(value) if is_whole else float(value), format_spec)


_WORDER = _Worder()


@cache
def all_codes() -> dict[str, Code]:
    """Every code of every catalog in this package, by its key."""
    package = import_module(__name__.rpartition(".")[0])
    for module in pkgutil.iter_modules(package.__path__):
        import_module(f"{package.__name__}.{module.name}")
    found: dict[str, Code] = {}
    catalogs = Code.__subclasses__()
    while catalogs:
        catalog = catalogs.pop()
        catalogs += catalog.__subclasses__()
        found |= {code.key: code for code in catalog}
    return found


class RowReason(Code):
    """The base of the catalogs that say why a row was set aside. A second string, if any, is the remedy."""

    def __init__(self, wording: str, remedy: str | None = None) -> None:
        super().__init__(wording)
        self.remedy = remedy
