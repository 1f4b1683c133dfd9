"""Write docs/library.md from the docstrings of the public names. Run it after changing one of those."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import relgrowth_core

ROOT = Path(__file__).parent.parent
PAGE = ROOT / "docs" / "library.md"
# The page's sections, by the subpackage that defines each name.
SUBJECTS = {
    "assessment": "Growth tests",
    "fleet": "Fleets",
    "projection": "Projections",
    "one_shot": "One-shot devices",
    "planning": "Plans",
    "_numerics": "Bounds, tests and errors",
}
# The parts of a docstring that are lists of names, each with its indented description.
LISTS = ("Parameters", "Attributes", "Returns", "Raises")
OPENING = """\
# Library reference

<!-- Made from the docstrings by scripts/make_library_reference.py. Edit those, and run it again. -->

Import these names from `relgrowth_core`, which needs only numpy, scipy and polars. `help()` gives the same text.
The examples take `polars` as `pl`. [SQL and Python](sql.md#the-library) has a whole script, and [Methods](methods.md)
the formulas."""
FLOW_OPENING = """\
## The Prefect flow

Import it from `relgrowth.flows.orchestration.flow`. Its parameters are the options of
[`relgrowth run`](operation.md#commands), and [Scheduling](scheduling.md) shows how to deploy it."""


def reference() -> str:
    """The text of the page."""
    by_subject: dict[str, list[str]] = {subject: [] for subject in SUBJECTS}
    # Functions come before the classes that they return.
    for name in sorted(relgrowth_core.__all__, key=lambda name: (name[0].isupper(), name)):
        subject = getattr(relgrowth_core, name).__module__.split(".")[1]
        by_subject[subject].append(name)

    blocks = [OPENING, _contents(by_subject)]
    for subject, names in by_subject.items():
        blocks.append(f"## {SUBJECTS[subject]}")
        for name in names:
            blocks += _entry(name, getattr(relgrowth_core, name))
    return "\n\n".join([*blocks, FLOW_OPENING, *_flow()]) + "\n"


def _contents(by_subject: dict[str, list[str]]) -> str:
    lines = ["| for | use |", "|---|---|"]
    for subject, names in by_subject.items():
        links = ", ".join(f"[`{name}`](#{name.lower()})" for name in names)
        lines.append(f"| {SUBJECTS[subject]} | {links} |")
    return "\n".join([*lines, "| A whole run | [`relgrowth_flow`](#relgrowth_flow) |"])


def _entry(name: str, member: Any) -> Iterator[str]:
    """A function, or a class with its own methods and properties."""
    yield f"### {name}"
    docstring = inspect.getdoc(member) or ""
    # A result's class is never called by the user, and so describes no parameters.
    if inspect.isfunction(member) or "Parameters" in dict(_parts(docstring)):
        yield f"`{_call(name, member)}`"
    yield from _markdown(docstring)
    if not inspect.isclass(member):
        return
    for attribute, own in inspect.getmembers(member, _is_ours):
        if not attribute.startswith("_"):
            yield f"#### `{name}.{_call(attribute, own) if inspect.isroutine(own) else attribute}`"
            yield from _markdown(inspect.getdoc(own) or "")


def _is_ours(member: object) -> bool:
    """Whether it is a method or a property that the core defines, and not one that a tuple or an error brings."""
    routine = getattr(member, "fget", None) or getattr(member, "func", member)
    return inspect.isroutine(routine) and str(getattr(routine, "__module__", "")).startswith("relgrowth_core")


def _call(name: str, routine: Any) -> str:
    """The signature without its annotations, which the docstring gives more plainly."""
    parameters = inspect.signature(routine).parameters.values()
    bare = [own.replace(annotation=own.empty) for own in parameters if own.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def _parts(docstring: str) -> list[tuple[str, str]]:
    """The text under each underlined heading, after the opening, whose heading is empty."""
    opening, *rest = re.split(r"^(\w[\w ]*)\n-{3,}$", docstring, flags=re.MULTILINE)
    return [("", opening), *zip(rest[::2], rest[1::2], strict=True)]


def _markdown(docstring: str) -> Iterator[str]:
    for heading, text in _parts(docstring):
        text = text.strip("\n")
        if heading == "Examples":
            yield f"```pycon\n{text}\n```"
        elif heading in LISTS:
            yield "\n".join([f"**{heading}**", "", *map(_item, re.split(r"\n(?=\S)", text))])
        elif text:
            yield f"**{heading}.** {_plain(text)}" if heading else _plain(text)


def _item(entry: str) -> str:
    """A line such as `low, high : float`, with the indented lines below it."""
    head, _, description = entry.partition("\n")
    names, _, kind = head.partition(" : ")
    label = f"`{names}` ({_plain(kind)})" if kind else f"`{names}`"
    return f"- {label}: {_plain(' '.join(description.split()))}" if description.strip() else f"- {label}"


def _plain(text: str) -> str:
    """Outside code, the asterisks of a formula must not become emphasis. An indented line is code too."""
    return re.sub(r"(?m)(`[^`]*`|^ {4}.*)|\*", lambda found: found[1] or r"\*", textwrap.dedent(text))


def _flow() -> list[str]:
    """The flow is read from its source, since importing Prefect takes seconds."""
    module = ast.parse((ROOT / "flows/orchestration/flow.py").read_text(encoding="utf-8"))
    (flow,) = [node for node in module.body if isinstance(node, ast.FunctionDef) and node.name == "relgrowth_flow"]
    for parameter in [*flow.args.args, *flow.args.kwonlyargs]:
        parameter.annotation = None
    return [f"### {flow.name}", f"`{flow.name}({ast.unparse(flow.args)})`", *_markdown(ast.get_docstring(flow) or "")]


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
