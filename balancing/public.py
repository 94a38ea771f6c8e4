"""The Python names that every later release keeps. All others are internal and may change.

from balancing.public import Month, load_tariffs, settle_folder

result = settle_folder(Path("january"), load_tariffs(), Month(2026, 1))
print(result.balances.select("group", "amount"))

Numbers are integers that count cents, ten-thousandths of a Dth (which are thousandths of a therm),
ten-thousandths of a line's quantity, and millionths of a dollar in a rate. `settlement_files` gives
them as decimals.
"""

from balancing.documents.output_folder import write_folder
from balancing.documents.settlement_files import settlement_files
from balancing.errors import BadInput, CitygateError, Fault, NotFound, Refused
from balancing.facts import Facts
from balancing.gasday import Month
from balancing.intake import Intake, read_folder
from balancing.rules.settlement.result import Settlement
from balancing.rules.settlement.settle import settle
from balancing.services.settlement.from_files import settle_folder
from balancing.tariff.book import TariffBook
from balancing.tariff.files import load_tariffs
from balancing.tariff.parse import parse_tariffs

__all__ = [
    "BadInput",
    "CitygateError",
    "Facts",
    "Fault",
    "Intake",
    "Month",
    "NotFound",
    "Refused",
    "Settlement",
    "TariffBook",
    "load_tariffs",
    "parse_tariffs",
    "read_folder",
    "settle",
    "settle_folder",
    "settlement_files",
    "write_folder",
]
