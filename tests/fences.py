"""The fenced examples of a page of markdown. This imports nothing of relgrowth, so any version can use it."""

import re
import shlex
import textwrap


def fences(page):
    """Each fence's language, the path that it names if any, and its text."""
    found = re.findall(r"^ *```(\w*) ?(\S*)\n(.*?)^ *```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)
    return [(language, path, textwrap.dedent(body)) for language, path, body in found]


def commands(body):
    """The arguments of each `$ relgrowth` line of a fence, with the lines that it is shown to print."""
    found = re.findall(r"^\$ relgrowth (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE)
    return [(shlex.split(command, comments=True), shown.splitlines()) for command, shown in found]
