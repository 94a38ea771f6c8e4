"""Rules 6 to 8: when books open, who defaults, and who supplies each meter on each day."""

from collections import defaultdict
from types import SimpleNamespace as Row

from tests.model.days import DAY, NEVER, days, month_end, month_of
from tests.model.exact import ZERO, Held, four_places

COMPANY, LAST_RESORT = "company", "last_resort"


class Supply:
    def __init__(self, inputs, last_day):
        self.inputs, self.through = inputs, last_day
        self.openings = {group: self._opening(group, last_day) for group in inputs.groups}
        for name, group in inputs.groups.items():
            self.openings[name] = Row(**vars(self.openings[name]))
            self.openings[name].first = max(self.openings[name].first, group.begins)
        self.books_open = min((opening.first for opening in self.openings.values()), default=NEVER)
        self.of_group, self.of_meter = defaultdict(list), defaultdict(list)
        for stated in inputs.enrollments:
            enrollment = Row(**vars(stated), ended_by_default=False, in_doubt=None)
            served = [
                (max(stated.first, r.first), min(stated.last, r.last)) for r in stated.meter.rows
            ]
            if served := [(first, last) for first, last in served if first <= last]:
                enrollment.first, enrollment.last = served[0][0], served[-1][1]
                self.of_group[stated.group.id].append(enrollment)
                self.of_meter[stated.meter.id].append(enrollment)
        self.defaults = []
        self.months_nominated = {month_of(day) for _, day in inputs.nominations}
        for group in inputs.groups.values():
            if not group.external:
                self._find_defaults(group, last_day)

    def _opening(self, group, last_day):
        stated = sorted(
            (o for o in self.inputs.openings if o.group == group), key=lambda o: o.first
        )
        if so_far := [opening for opening in stated if opening.first <= month_end(last_day)]:
            return so_far[-1]
        nominated = self.inputs.nominations
        if stated and not any(name == group and day < stated[0].first for name, day in nominated):
            return stated[0]
        first = month_of(min((day for _, day in nominated), default=NEVER))
        return Row(first=first, carry=ZERO, failures=0)

    def meters(self, group, day):
        enrolled = [e.meter for e in self.of_group[group.id] if e.first <= day <= e.last]
        return [meter for meter in enrolled if meter.serves(day)]

    def group(self, meter, day):
        for enrollment in self.of_meter[meter.id]:
            if enrollment.first <= day <= enrollment.last and meter.serves(day):
                return enrollment.group
        return None

    def is_on_record(self, day):
        return month_of(day) in self.months_nominated or month_end(day) >= self.inputs.go_live

    def _may_be_missing(self, group, day):
        delivered = sum(self.inputs.deliveries.get((group.id, day), {}).values())
        unnominated = (group.id, day) not in self.inputs.nominations
        return unnominated and delivered and day < self.inputs.go_live

    def _is_failure(self, group, day, terms):
        if not self.meters(group, day) or not self.is_on_record(day):
            return False
        nominations = self.inputs.nominations.get((group.id, day))
        if not nominations:
            return True
        deliveries = self.inputs.deliveries.get((group.id, day), {})
        nominated, delivered = sum(nominations.values()), sum(deliveries.values())
        if not nominated or any(dth and at not in deliveries for at, dth in nominations.items()):
            return False
        least = four_places(nominated * terms.get("delivered_under_pct", ZERO) / 100)
        return delivered == 0 or delivered < least

    def _find_defaults(self, group, last_day):
        opening = self.openings[group.id]
        count, leaves = opening.failures, opening.first
        for day in days(opening.first, last_day):
            terms = (group.tariff.find(day) or {}).get("default")
            fails = terms and day >= leaves and self._is_failure(group, day, terms)
            count = count + 1 if fails else 0
            if fails and count >= terms["failure_days"]:
                run = days(max(opening.first, day - DAY * (count - 1)), day)
                count, fourth_day = 0, day + DAY * int(1 + terms.get("waiting_days", 0))
                if self._decided("default set aside", [group]) & {day, fourth_day}:
                    continue
                confirmed = day in self._decided("default confirmed", [group])
                if confirmed or not any(self._may_be_missing(group, each) for each in run):
                    self._default(group, day, fourth_day)
                    leaves = fourth_day
                else:
                    self._doubt(group, day, fourth_day)

    def _doubt(self, group, third_day, fourth_day):
        for enrollment in self.of_group[group.id]:
            if enrollment.first < fourth_day <= enrollment.last and not enrollment.in_doubt:
                enrollment.in_doubt = Row(third=third_day, first=fourth_day, last=enrollment.last)

    def check_statement(self, group, last_day):
        """Raises Held."""
        if not self.is_on_record(last_day):
            raise Held("record")
        open_days = days(max(month_of(last_day), self.openings[group.id].first), last_day)
        if len({group.supplier(day) for day in open_days}) > 1:
            raise Held("supplier")
        for doubt in filter(None, (e.in_doubt for e in self.of_group[group.id])):
            if doubt.third <= last_day and doubt.last >= month_of(last_day):
                raise Held("unconfirmed")

    def check_supplier(self, group, last_day):
        """Raises Held."""
        for day in days(month_of(last_day), last_day):
            flows = (self.inputs.nominations, self.inputs.deliveries)
            gas = any(any(each.get((group.id, day), {}).values()) for each in flows)
            if day < group.begins and (gas or self.meters(group, day)):
                raise Held("supplier")

    def check_bill(self, meter, period, last_day):
        """Raises Held."""
        eve = period[0] - DAY
        for enrollment in self.of_meter[meter.id]:
            doubt, group = enrollment.in_doubt, enrollment.group
            if doubt and doubt.first <= period[-1] and doubt.last >= eve:
                raise Held("unconfirmed")
            since = max(enrollment.first, month_of(last_day), self.openings[group.id].first)
            exposed = since <= min(enrollment.last, period[-1]) and enrollment.last >= eve
            if exposed and not group.external and not self.is_on_record(last_day):
                raise Held("record")

    def _decided(self, what, parties):
        """The days of such decisions."""
        ids = [party.id for party in parties]
        return {day for party, day, kind in self.inputs.decisions if kind == what and party in ids}

    def _default(self, group, third_day, fourth_day):
        self.defaults.append(Row(group=group.id, third_day=third_day, first_day=fourth_day))
        for enrollment in self.of_group[group.id]:
            if enrollment.first < fourth_day <= enrollment.last:
                enrollment.last, enrollment.ended_by_default = fourth_day - DAY, True

    def is_fourth_day(self, group, day):
        return any(found.group == group.id and found.first_day == day for found in self.defaults)

    def source(self, meter, day, usage):
        """The group that supplies the meter, or LAST_RESORT, or COMPANY."""
        if group := self.group(meter, day):
            return group
        for enrollment in self.of_meter[meter.id]:
            if enrollment.ended_by_default and self._has_last_resort(enrollment, day):
                fourth_day = enrollment.last + DAY
                so_far = days(fourth_day, min(day, _end_of_period(usage, fourth_day)))
                if day in so_far and meter.runs(so_far, "customer", "rate") == [list(so_far)]:
                    return LAST_RESORT
        return COMPANY

    def _has_last_resort(self, enrollment, day):
        fourth_day = enrollment.last + DAY
        charges = (enrollment.meter.on(fourth_day).rate.find(fourth_day) or {}).get("charges", {})
        offered = any(charge.get("source") == LAST_RESORT for charge in charges.values())
        withdrawn = self._decided("last resort unavailable", [enrollment.meter, enrollment.group])
        return offered and not any(enrollment.last <= since <= day for since in withdrawn)


def _end_of_period(usage, day):
    for first, last in usage.periods:
        if day <= last:
            return last if first <= day else min(first - DAY, month_end(day))
    return month_end(day)
