"""When to kill a worker or restart the database, by the seed."""

import random

# For each kind of step: the work that a fuse burns in, and about how often it passes each point.
_WRITE = {"after a statement": 20, "before a commit": 1, "after a commit": 1}
_FUSES = {
    "write": ("request", _WRITE),
    "rush": ("request", {"after a statement": 60, "before a commit": 4, "after a commit": 4}),
    "import": ("tasks", {"after a statement": 45, "before a commit": 8, "after a commit": 8}),
    "issue": ("tasks", {"after a statement": 90, "before a commit": 14, "after a commit": 14}),
    "jobs": ("jobs", {"after a statement": 150, "before a commit": 10, "after a commit": 10}),
    "mail": ("mail", {"after a message": 3, "before a commit": 1, "after a commit": 1}),
}
_KEPT_FOR_ISSUING = 0.15  # of the kills, for the corrections after the winter
_STEPS_A_DAY = 5  # fewer than there are, since some fuses outlast their step


class Mishaps:
    def __init__(self, deployment, seed, kills, restarts, days):
        self._deployment, self._dice = deployment, random.Random(f"mishaps {seed}")
        self._kills, self._restarts, self._days = kills, restarts, days
        self._restart_days = sorted(self._dice.randrange(days) for _ in range(restarts))
        self._restart_kinds = [self._dice.choice(list(_FUSES)) for _ in range(restarts)]
        self._restart_kinds[-1:] = ["issue"] * bool(restarts)
        self.day = 0

    @property
    def owed(self):
        return (
            len(self._deployment.kills()) < self._kills
            or self._deployment.restarts < self._restarts
        )

    def during(self, kind, action):
        """Issuing is rare and matters most, so it is never spared while kills are wanted."""
        work, passes = _FUSES[kind]
        point = self._dice.choice(list(passes))
        fuse, luck = (work, point, self._dice.randint(1, passes[point])), self._dice.random()
        done, over = self._deployment.restarts, self.day >= self._days
        is_due = done < self._restarts and self._restart_days[done] <= self.day
        if is_due and (kind == self._restart_kinds[done] or (over and kind == "issue")):
            return self._deployment.suffer(action, fuse, restart=True)
        wanted = self._kills * (1 - _KEPT_FOR_ISSUING) - len(self._deployment.kills())
        steps_left = max(1, (self._days - self.day) * _STEPS_A_DAY)
        if luck < wanted / steps_left or (kind == "issue" and self._kills):
            return self._deployment.suffer(action, fuse)
        return action()
