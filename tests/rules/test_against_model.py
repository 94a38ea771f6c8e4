"""The product and the Decimal model settle the same random utilities, and must agree.

CITYGATE_TEST_SEEDS=500 tries that many seeds of each kind in place of the usual few.
"""

import os

import pytest

from balancing.gasday import Month
from tests.model import settle as model
from tests.support.agreement import differences
from tests.support.cli import citygate, rows
from tests.support.filed import explained_and_proved
from tests.support.random_utility import random_utility

MORE = range(int(os.environ.get("CITYGATE_TEST_SEEDS", 0)))
# Together these meet the rules' rarer cases. A change to the generator can call for new ones.
EXAMPLE_SEEDS = [0, 7, 32, 48, 83, 147, 157, 179, 194]
OWN_TARIFF_SEEDS = [0, 1, 7, 9, 19, 31, 37, 50, 81]
CHURN_SEEDS = [0, 3, 4, 12]
HISTORY_SEEDS = [0, 1, 2, 3, 4, 5]
FORM_SEEDS = [3, 6, 9]
SPOILT_SEEDS = [0, 2, 7, 32, 48]


def settled_by_model(utility):
    return model.settle(utility.folder, utility.month, utility.tariffs, utility.as_of)


def check_agreement(utility, tmp_path):
    expected = settled_by_model(utility)
    model.write(expected, tmp_path / "model")
    run = citygate(*utility.command(tmp_path / "product"))
    assert run.status in (0, 3), run.err
    assert differences(tmp_path / "product", tmp_path / "model", ignored=()) == []
    assert run.status == (3 if expected.holds else 0)
    warnings = rows(tmp_path / "product" / "warnings.csv")
    assert {party for party, _ in expected.warnings} <= {row["party"] for row in warnings}
    assert {row["party"] for row in warnings if "unverifiable" in row["reason"].lower()} == {
        party for party, kind in expected.warnings if kind == "unverifiable"
    }


@pytest.mark.parametrize("seed", MORE or EXAMPLE_SEEDS)
def test_product_and_model_agree_on_the_example_tariffs(seed, tmp_path):
    check_agreement(random_utility(seed, tmp_path), tmp_path)


@pytest.mark.parametrize("seed", MORE or OWN_TARIFF_SEEDS)
def test_product_and_model_agree_on_random_tariffs(seed, tmp_path):
    check_agreement(random_utility(seed, tmp_path, own_tariffs=True), tmp_path)


@pytest.mark.parametrize("seed", MORE or CHURN_SEEDS)
def test_product_and_model_agree_when_groups_keep_defaulting(seed, tmp_path):
    check_agreement(random_utility(seed, tmp_path, churn=True), tmp_path)


@pytest.mark.parametrize("seed", MORE or SPOILT_SEEDS)
def test_product_and_model_agree_when_the_record_has_gaps(seed, tmp_path):
    check_agreement(random_utility(seed, tmp_path, spoilt=True), tmp_path)


@pytest.mark.parametrize("seed", MORE or HISTORY_SEEDS)
def test_product_and_model_agree_when_meters_and_groups_change_hands(seed, tmp_path):
    utility = random_utility(
        seed, tmp_path, own_tariffs=seed % 2, churn=seed % 3 == 0, history=True
    )
    check_agreement(utility, tmp_path)


@pytest.mark.parametrize("seed", MORE or FORM_SEEDS)
def test_random_quantities_and_bands_agree_with_the_model_and_explain_themselves(seed, tmp_path):
    utility = random_utility(seed, tmp_path, own_tariffs=True, history=seed % 4 == 3, forms=True)
    check_agreement(utility, tmp_path)
    explained_and_proved(utility.folder, utility.tariffs, Month.parse(utility.month), utility.as_of)


def reached(seeds, tmp_path, **options):
    """The codes that were charged, and the kinds of hold and warning that arose."""
    codes, kinds = set(), set()
    for seed in seeds:
        result = settled_by_model(random_utility(seed, tmp_path / str(seed), **options))
        codes |= {line[-4] for line in result.statements + result.bills if line[-1]}
        kinds |= {kind for _, kind in result.holds + result.warnings}
        kinds |= {"default" for _ in result.defaults}
    return codes, kinds


def test_the_example_seeds_reach_every_code_and_kind_of_hold(tmp_path):
    codes, kinds = reached(EXAMPLE_SEEDS, tmp_path, own_tariffs=False)
    assert codes == {
        *("delivery_imbalance", "ofo_noncompliance", "cashout", "ofo_cashout"),
        *("customer_charge", "delivery", "amr", "supply", "last_resort", "switching"),
        *("rider_usf", "rider_psa", "rider_ee", "nta", "curtailment", "one_off"),
        *("demand", "energy", "minimum"),
    }
    assert kinds == {
        *("usage", "delivery", "price", "carry", "gap", "day", "weather", "intervals"),
        *("unread", "unverifiable", "default", "unconfirmed"),
    }


def test_the_random_tariffs_reach_what_the_examples_cannot(tmp_path):
    codes, kinds = reached(OWN_TARIFF_SEEDS, tmp_path, own_tariffs=True)
    assert codes >= {"daily_cashout", "ofo_cashout", "last_resort", "minimum", "rider", "tax"}
    assert kinds >= {"rate", "system", "target", "carry", "default"}


def test_the_spoilt_seeds_reach_what_absence_holds(tmp_path):
    assert reached(SPOILT_SEEDS, tmp_path, spoilt=True)[1] >= {"record", "unconfirmed", "service"}
