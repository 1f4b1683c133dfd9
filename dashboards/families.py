"""Programs under their parents, and their questions asked once. A measure or a value of `by` is a child."""

from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from relgrowth.dashboards.overview import Headline

c = pl.col


def distinct_questions(questions: pl.DataFrame) -> pl.DataFrame:
    """Each question once, with the `programs` that wait on it. A child that has it from its parent is not named."""
    same = ["file", "sheet", "question"]
    of_parents = questions.select(*same, parent="program")
    own = questions.join(of_parents, on=["parent", *same], how="anti", nulls_equal=True, maintain_order="left")
    asked = own.group_by(same, maintain_order=True).agg(c("setting").first(), programs="program")
    return asked.sort(c("programs").list.len(), descending=True, maintain_order=True)


def under_parents(lines: Sequence[Headline], most: int | None = None) -> list[Headline]:
    """The lines with each child below its parent, and each family where its most pressing member was.

    With `most`, only so many of the most pressing are kept, and the parents that they stand under.
    """
    by_name = {line.program: line for line in lines}
    parents = {line.program: line.parent for line in lines if line.parent}
    return [by_name[program] for program in _in_families(list(by_name)[:most], parents)]


def rows_under_parents(programs: pl.DataFrame, most: int | None = None) -> pl.DataFrame:
    """The same for the rows of `overview.ranked`."""
    parents = dict(programs.select("program", "parent").drop_nulls().iter_rows())
    if not parents:
        return programs[:most]
    order = pl.DataFrame({"program": _in_families(programs["program"][:most].to_list(), parents)})
    return order.join(programs, on="program", maintain_order="left")


def with_descendants(program: str, assessments: pl.DataFrame) -> list[str]:
    """A program's name, and that of each one under it."""
    family, generation = [program], [program]
    while generation := assessments.filter(c("parent").is_in(generation))["program"].to_list():
        family += generation
    return family


def _in_families(programs: list[str], parents: Mapping[str, str]) -> list[str]:
    # The inner dictionaries are sets that keep their order.
    below: dict[str | None, dict[str, None]] = {}
    for program in programs:
        member: str | None = program
        while member is not None:
            below.setdefault(parents.get(member), {})[member] = None
            member = parents.get(member)

    def arranged(parent: str | None) -> Iterator[str]:
        for name in below.get(parent, ()):
            yield name
            if name in below:
                yield from arranged(name)

    return list(arranged(None))
