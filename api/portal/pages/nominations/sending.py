"""Sending what was typed in one or more grids, and saying what became of it."""

from collections.abc import Sequence

from api.portal import RequestContext
from api.portal.pages.nominations.grid import Grid
from balancing.services.nominations import entering
from balancing.services.nominations.entering import Submission
from balancing.words import counted


def send(req: RequestContext, grids: Sequence[Grid], reason: str | None = None) -> str:
    """Each group's day stands or falls by itself. Rejections go into the form's errors."""
    form, by_grid = req.form, [grid.entries() for grid in grids]
    entries = [entry for own in by_grid for entry in own]
    taken = entering.nominate_many(req.ctx, req.caller, entries, reason, partial=True)
    outcomes = iter(taken.nominations)
    for grid, own in zip(grids, by_grid, strict=True):
        grid.note_rejections([next(outcomes) for _ in own])
    if count := len(form.errors):
        marked = f"{counted(count, 'entry was', 'entries were')} not taken. See the notes below."
        form.problems.append(f"{marked} {told(taken)}".strip())
    return told(taken) or "Nothing was changed, so nothing was sent."


def told(taken: Submission) -> str:
    accepted = counted(taken.accepted, "nomination was", "nominations were")
    pending = counted(taken.waiting, "nomination is", "nominations are")
    parts = [
        f"{accepted} accepted." * bool(taken.accepted),
        f"{pending} pending with gas control." * bool(taken.waiting),
    ]
    return " ".join(filter(None, parts))
