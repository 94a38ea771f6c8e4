"""The example tariffs that come with Citygate, which stay out of sight until they are used."""

from functools import cache

from balancing.services.core.cache import DependsOn, cached
from balancing.services.core.context import Context
from balancing.store.tariffs import ids_in_use
from balancing.tariff.book import TariffBook
from balancing.tariff.files import load_tariffs

_NAMING = ("groups", "meters", "orders", "system", "fixed_bills")


@cache
def _examples() -> TariffBook:
    return load_tariffs()


def unused_examples(ctx: Context) -> set[str]:
    """The ids of those that nothing names. One that has been changed is the utility's own."""
    book, examples = ctx.book, _examples()
    same = {
        name
        for name, file in examples.files.items()
        if name in book.files and book.texts[book.files[name]] == examples.texts[file]
    }
    with ctx.db.read() as session:
        named = cached(
            ctx, session, ("ids in use",), DependsOn(_NAMING), lambda: ids_in_use(session)
        )
    unused = same - {name for _, name in named}
    return unused - {rate.tariff for name, rate in book.rates.items() if name not in unused}
