"""A month's review in the terminal."""

from typing import TYPE_CHECKING

from api.cli.terminal import say

if TYPE_CHECKING:
    from balancing.gasday import Month
    from balancing.services.closing.review import ReviewItem


def show_review(month: "Month", items: "list[ReviewItem]") -> None:
    waiting = sum(not item.acknowledged_by for item in items)
    say(f"Review of {month}: {waiting:,} to look at" if waiting else f"Review of {month}: done")
    for item in items:
        seen = f" (acknowledged by {item.acknowledged_by})" if item.acknowledged_by else ""
        say(f"  [{item.key}] {item.party}: {item.text}{seen}")
