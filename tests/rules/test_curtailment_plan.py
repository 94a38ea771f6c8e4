from fractions import Fraction
from random import Random

import pytest

from balancing.errors import Refused
from balancing.rules.orders.plan import Load, by_meter, next_to_restore, plan, relief_of, restored

LOADS = [Load("A", 3, 100, 10), Load("A", 1, 50, 20), Load("B", 2, 300, 0), Load("C", 2, 150, 50)]


def limits(loads):
    return {meter: own.limit for meter, own in by_meter(loads).items()}


@pytest.mark.parametrize("seed", range(200))
def test_any_plan_is_exact_fair_and_in_order(seed):
    dice, loads = Random(seed), []
    for meter in range(dice.randint(1, 9)):
        for priority in dice.sample(range(1, 6), dice.randint(1, 3)):
            therms = dice.choice([0, 1, 7, dice.randrange(10**11)])
            protected = dice.choice([0, therms, dice.randint(0, therms)])
            loads.append(Load(f"M{meter}", priority, therms, protected))
    override = dice.random() < 0.3
    can_give = [load for load in loads if override or load.priority > 1]
    most = sum(load.therms - load.protected for load in can_give)
    target = dice.choice([most, most + 1, dice.randint(0, most)])

    planned = plan(loads, target, human_needs=override)

    assert relief_of(planned) == min(target, most)
    assert set(planned) == set(plan(dice.sample(loads, len(loads)), target, human_needs=override))
    for load in planned:
        assert 0 <= load.relief <= load.therms - load.protected
        before = sum(o.therms - o.protected for o in can_give if o.priority > load.priority)
        in_class = sum(o.therms - o.protected for o in can_give if o.priority == load.priority)
        part = min(1, max(0, Fraction(target - before, in_class))) if in_class else 0
        assert abs(load.relief - part * (load.therms - load.protected)) < 1


def test_the_others_make_up_for_a_limit_that_is_set_by_hand():
    assert limits(plan(LOADS, 190)) == {"A": 60, "B": 225, "C": 125}
    assert limits(plan(LOADS, 190, limits={"A": 140})) == {"A": 140, "B": 165, "C": 105}


@pytest.mark.parametrize(
    ("limit", "fault"),
    [(151, "above its load"), (29, "below its protected load"), (59, "needs the override")],
)
def test_a_limit_by_hand_stays_within_what_the_meter_can_give(limit, fault):
    with pytest.raises(Refused, match=fault):
        plan(LOADS, 190, limits={"A": limit})


def test_classes_are_restored_in_reverse_order():
    loads, steps = plan(LOADS, 500, human_needs=True), []
    while priority := next_to_restore(loads):
        loads = restored(loads)
        steps.append((priority, relief_of(loads)))

    assert steps == [(1, 490), (2, 90), (3, 0)]
