import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from balancing.gasday import DAY, Month
from tests.support import households
from tests.support.cli import citygate

QUOTE = ("fixed-bill", "quote", "--tariff", "nipsco-251", "--annual-therms", "900")
EXIT = ("fixed-bill", "exit-cost", *QUOTE[2:])


def answer(*arguments):
    run = citygate(*arguments, "--json")
    assert run.status == 0, run.err
    return json.loads(run.out)


def total_of_lines(found):
    return str(sum(Decimal(line["amount"]) for line in found["lines"]))


@pytest.mark.parametrize(
    ("plan", "options", "annual", "monthly"),
    [
        ("nipsco-251", [], "1068.48", "89.04"),
        ("nipsco-251", ["--renewal"], "1054.98", "87.92"),
        ("nipsco-fixed-earlier", [], "1072.37", "89.36"),
        ("nipsco-fixed-earlier", ["--renewal"], "1063.37", "88.61"),
        ("nipsco-251", ["--fee", "4"], "1029.24", "85.77"),
        ("nipsco-251", ["--fee", "10%"], "1088.10", "90.68"),
    ],
)
def test_900_therms_are_quoted_as_rule_28_says(plan, options, annual, monthly):
    found = answer("fixed-bill", "quote", "--tariff", plan, "--annual-therms", 900, *options)
    assert (found["annual"], found["monthly"]) == (annual, monthly)
    assert total_of_lines(found) == annual


@pytest.mark.parametrize(
    ("therms", "options", "total"),
    [
        (640, [], "351.64"),
        (640, ["--by-company"], "251.64"),
        (900, [], "427.39"),
        (900, ["--by-company"], "427.39"),
        (200, [], "-66.18"),
    ],
)
def test_leaving_after_five_months_costs_what_rule_29_says(therms, options, total):
    found = answer(*EXIT, "--months", 5, "--therms-used", therms, *options)
    assert found["total"] == total_of_lines(found) == total


def test_a_term_that_ran_its_course_costs_nothing_however_much_was_used():
    found = answer(*EXIT, "--months", 12, "--therms-used", 5000)
    assert (found["total"], found["lines"]) == ("0.00", [])


def test_without_json_the_result_is_told_in_words_with_its_assumed_figures_marked():
    quoted = citygate(*QUOTE).out
    assert "$1,068.48 a year, billed as $89.04 a month, before tax." in quoted
    assert "assumed" in quoted
    assert "a credit of $66.18" in citygate(*EXIT, "--months", 5, "--therms-used", 200).out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((*QUOTE, "--fee", "3.99"), "from 4% to 10%"),
        ((*QUOTE, "--fee", "10.01"), "from 4% to 10%"),
        ((*QUOTE, "--tariff", "D50"), "The plans are: nipsco-251, nipsco-fixed-earlier"),
        ((*QUOTE, "--annual-therms", "-5"), "is not a number"),
        ((*QUOTE, "--annual-therms", "nan"), "is not a number"),
        ((*QUOTE, "--annual-therms", "1.0001"), "more than 3 decimals"),
        ((*QUOTE, "--first-month", "2020-01"), "no version in force for 2020-01-01"),
        ((*EXIT, "--months", "13", "--therms-used", "1"), "A term has 12 months"),
        ((*EXIT, "--months", "-1", "--therms-used", "1"), "A term has 12 months"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_prints_no_result(arguments, cause):
    run = citygate(*arguments, "--json")
    assert (run.status, run.out) == (2, "")
    assert cause in " ".join(run.err.replace("│", " ").split())


def test_a_term_is_offered_agreed_put_on_notice_ended_and_listed(live):
    today = datetime.now(UTC).date()
    now = Month.of(today)
    live.record(
        meters=[households.meter("H1")],
        weather=households.weather(today - 500 * DAY, today),
        reads=households.reads("H1", str(now - 14), str(now - 1)),
    )

    def run(*arguments):
        done = citygate("fixed-bill", *arguments)
        assert done.status == 0, done.err
        return done.out

    plan = ("--tariff", "nipsco-251")
    assert "does not qualify: it is on rate D50" in run("offer", "D1", *plan)
    assert "0.5 therms a day and 0.14 a degree day" in run("offer", "H1", *plan)
    assert citygate("fixed-bill", "enroll", "H1", *plan, "--monthly", "1.00").status == 2
    assert "can be rescinded through" in run("enroll", "H1", *plan, "--by", "pat")
    assert "rescinded" in run("rescind", "H1")
    run("enroll", "H1", *plan)
    assert "Unpaid bills" in run("notice", "H1", "--reason", "Unpaid bills")
    assert "H1" in run("list", "--on-notice")
    assert "Unpaid bills" not in run("withdraw-notice", "H1", "--reason", "Paid")
    assert run("decline-renewal", "H1").splitlines()[1].endswith("no")
    assert "Renewed: none" in run("review")
    assert "An estimate" in run("end", "H1", "--ended-by", "company", "--dry-run")
    assert "upcoming" in run("list")
    run("end", "H1", "--ended-by", "company", "--reason", "The program is closing")
    assert "upcoming" not in run("list", "H1")
