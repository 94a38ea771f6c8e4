"""The columns that say who a party is and where a meter is."""

from balancing.facts import Column
from balancing.intake.map.layout import Layout

NOT_TAKEN = "detail_not_taken"  # the code of a warning


def _text(name: str, meaning: str) -> Column:
    return Column(name, "text", meaning, optional=True)


def _line(name: str, meaning: str) -> Column:
    return Column(name, "id", meaning, optional=True)


def _address(whose: str, meaning: str) -> tuple[Column, ...]:
    return (
        _text(f"{whose}_address", meaning),
        _text(f"{whose}_address_2", "Its second line"),
        *(
            _text(f"{whose}_{part}", f"Its {word}, if that has a column of its own")
            for part, word in (("city", "city"), ("state", "state"), ("zip", "ZIP code"))
        ),
    )


_BILLING = (
    _line("account_number", "The number that it quotes when it pays"),
    *_address("mailing", "Where its invoices are posted; a semicolon starts a new line"),
    _text("billing_email", "Where its invoices are e-mailed; semicolons between several"),
    Column("paper", "flag", "It wants paper invoices as well", optional=True),
)
_SITE = (_line("site_name", "What people call the place"), *_address("service", "Where it is"))
_CUSTOMER_NAME = _line("customer_name", "The customer's name")
_SUPPLIER_NAME = _line("supplier_name", "The supplier's name")
_CLASS = _line("customer_class", "The customer's class, as its rate names it")

# The columns that a table's file may have besides its facts.
BESIDE = {"meters": (*_SITE, _CUSTOMER_NAME, *_BILLING), "groups": (_SUPPLIER_NAME, *_BILLING)}
DIRECTORY = [
    Layout(table, table, (Column(key, "id", f"The {key}'s id"), *columns))
    for table, key, columns in (
        ("customers", "customer", (_line("name", "Its name"), _CLASS, *_BILLING)),
        ("suppliers", "supplier", (_line("name", "Its name"), *_BILLING)),
        ("sites", "meter", _SITE),
    )
]
