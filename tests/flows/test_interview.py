"""`relgrowth init` asks its questions at a terminal, and elsewhere writes them as comments."""

import io
import sys

import pytest

from answers import counts, unaided
from in_process import invoke
from relgrowth.flows.commands import init
from support import assess_files, only

CHECKS = "Cycles,Result\n" + "".join(f"{100 * row},{'PASS' if row % 4 else 'FAIL'}\n" for row in range(1, 11))
RESULT_SAYS = 'columns = { event = "Result" }\nevents = { failure = ["FAIL"], reading = ["PASS"] }'
ORDERS = "Opened,Kind\n01/02/2024,CM\n03/02/2024,PM\n05/02/2024,CM\n11/02/2024,CM\n"


@pytest.fixture
def settings_after(tmp_path, monkeypatch):
    """Run init on one log with these keys typed, or with no terminal. Gives the settings, and what was shown."""

    def run(log, typed=None):
        monkeypatch.setattr(init, "is_at_terminal", lambda: typed is not None)
        monkeypatch.setattr(sys, "stdin", io.StringIO(typed or ""))
        (tmp_path / "log.csv").write_text(log)
        result = invoke("init", tmp_path / "new", tmp_path / "log.csv")
        assert result.returncode == 0
        return (tmp_path / "new" / "relgrowth.toml").read_text(), result.stderr

    return run


def test_a_question_shows_sample_values_and_its_answer_is_written(settings_after):
    settings, shown = settings_after(CHECKS, "what?\n1\n")
    assert "PASS" in shown
    assert shown.count("Which is so?") == 2
    assert unaided(CHECKS, settings) == (1, 2, 1000)


def test_the_other_answer_is_written_too(settings_after):
    assert unaided(CHECKS, settings_after(CHECKS, "2\n")[0]) == (1, 10, 1000)


def test_one_answer_may_bring_on_the_next_question(settings_after):
    settings, shown = settings_after(ORDERS, "1\n1\n1\n")
    assert shown.count("Which is so?") > 1
    assert unaided(ORDERS, settings) == (1, 2, 10 * 24)


@pytest.mark.parametrize("typed", [None, "\n", ""], ids=["no terminal", "put off", "input closed"])
def test_with_no_answer_the_question_is_a_comment_that_can_be_switched_on(settings_after, typed):
    settings, _ = settings_after(CHECKS, typed)
    assert only(assess_files(CHECKS, settings)["assessments"])["provisional"]
    _, _, answer = settings.partition("# Question on inbox/log.csv")
    switched_on = "\n".join(line.removeprefix("# ") for line in answer.split("\n\n")[0].splitlines()[1:])
    assert counts(assess_files(CHECKS, switched_on)) == (1, 2, 1000)


@pytest.mark.parametrize(("answer", "failures"), [(RESULT_SAYS, 2), ('unused = ["Result"]', 10)])
def test_the_entry_that_describes_a_file_goes_with_either_answer(settings_after, answer, failures):
    settings, _ = settings_after(CHECKS)
    described = settings[settings.index("# [[source]]") :].split("\n\n")[0]
    switched_on = "\n".join(line.removeprefix("# ") for line in described.splitlines())
    assert unaided(CHECKS, f'{switched_on}\n[[source]]\nfiles = "log.csv"\n{answer}') == (1, failures, 1000)


def test_the_last_lines_count_the_questions_that_are_open(tmp_path):
    (tmp_path / "checks.csv").write_text(CHECKS)
    (tmp_path / "plain.csv").write_text("time\n5\n9\n")
    checks, plain = (invoke("init", name, f"{name}.csv", cwd=tmp_path) for name in ("checks", "plain"))
    assert ("1 question to answer" in checks.stdout, "to answer" in plain.stdout) == (True, False)
    # Only the second file leaves its unit of time unsaid.
    proposed = ["does not say" in (tmp_path / name / "relgrowth.toml").read_text() for name in ("checks", "plain")]
    assert proposed == [False, True]


def test_a_question_whose_likeliest_answer_is_to_skip_the_file_is_still_written_down(settings_after):
    settings, _ = settings_after("month,mtbf\n2024-01,50\n2024-02,40\n2024-03,70\n2024-04,65\n", "\n")
    assert "# skip = true" in settings
