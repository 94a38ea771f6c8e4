"""Rules 32 and 33: what held for a meter or a group on each day."""

from datetime import date

from tests.model.days import DAY, NEVER


class Group:
    def __init__(self, rows):
        self.rows = sorted(rows, key=lambda row: row.effective)
        first = self.rows[0]
        self.id, self.tariff, self.external = first.id, first.tariff, first.external
        self.begins = first.effective

    def supplier(self, day):
        return ([row for row in self.rows if row.effective <= day] or self.rows[:1])[-1].supplier


class Meter:
    def __init__(self, rows):
        rows = sorted(rows, key=lambda row: row.effective)
        self.dated_from = min((r.effective for r in rows if r.effective > date.min), default=NEVER)
        for row, following in zip(rows, [*rows[1:], None], strict=True):
            row.first = max(row.first, row.effective)
            row.last = min(row.last, following.effective - DAY) if following else row.last
        self.rows = [row for row in rows if row.first <= row.last]
        if not self.rows:
            self.rows = rows[-1:]
            rows[-1].first, rows[-1].last = rows[-1].effective, rows[-1].effective - DAY
        for before, row in zip([None, *self.rows], self.rows, strict=False):
            same = before and before.customer == row.customer
            row.since = (
                before.since if same else row.first if row.effective > date.min else date.min
            )
        self.id, self.first, self.last = rows[0].id, self.rows[0].first, self.rows[-1].last
        self.clock, self.by_calendar_month = rows[0].rate.clock, rows[0].rate.by_calendar_month
        self.reads, self.intervals, self.one_offs = [], [], []

    def on(self, day):
        """The day's row, or else the last before it. Its `since` is when its customer came."""
        return ([row for row in self.rows if row.first <= day] or self.rows[:1])[-1]

    def serves(self, day):
        return self.on(day).first <= day <= self.on(day).last

    def runs(self, days, *names):
        """The days in service, cut wherever service stops or one of these columns changes."""
        runs = []
        for day in filter(self.serves, days):
            row, eve = self.on(day), self.on(day - DAY)
            alike = all(getattr(row, name) == getattr(eve, name) for name in names)
            if not (runs and runs[-1][-1] == day - DAY and alike):
                runs.append([])
            runs[-1].append(day)
        return runs
