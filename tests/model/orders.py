"""Rule 11: when an order can be enforced, and which gas days it binds."""

from tests.model.days import DAY, MINUTE


def enforceable_from(order):
    return max(order.starts, _notice_ends(order))


def _notice_ends(order):
    tariff = order.tariff
    notified, starts = tariff.clock.gas_day(order.notified), tariff.clock.gas_day(order.starts)
    later = (tariff.find(effective) for effective, *_ in tariff.versions if effective > starts)
    terms = tariff.find(notified) or tariff.find(starts) or next(later, None)
    if terms is None:
        return order.ends
    minutes = terms["notice"][
        "curtailment_minutes" if order.kind == "curtailment" else "ofo_minutes"
    ]
    return order.notified + MINUTE * int(minutes)


def binding_ofos(orders, group, day):
    clock = group.tariff.clock
    last_deadline = max(
        clock.at(day - DAY if cycle.get("day_before") else day, cycle["deadline"])
        for cycle in group.tariff.on(day)["nominations"]["cycles"].values()
    )
    binding = []
    for order in orders:
        if order.kind == "curtailment" or order.tariff is not group.tariff:
            continue
        if order.group in (None, group.id) and order.ends > clock.start(day):
            begins = enforceable_from(order)
            in_time = begins <= last_deadline or (
                order.starts <= clock.start(day) and _notice_ends(order) <= last_deadline
            )
            if begins < min(order.ends, clock.end(day)) and in_time:
                binding.append(order)
    return binding
