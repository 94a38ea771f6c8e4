"""Reading documents back, and books with something issued in them."""

import io
import os
import tempfile
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache, lru_cache
from pathlib import Path

import openpyxl
import pypdf

from balancing.documents.print_model import Party
from balancing.gasday import Month
from balancing.services.core.access import SETTLEMENT, Caller
from balancing.services.core.context import Context
from balancing.services.documents.drafting import folder_draft
from balancing.services.imports.loading import import_files
from balancing.services.settlement.issued import Filter, list_documents
from balancing.services.settlement.issuing import issue_month
from balancing.store.batches import Stamp
from balancing.tariff.files import load_tariffs
from tests.support.cli import SCENARIOS
from tests.support.month_files import MonthFiles, daily
from tests.support.random_utility import random_utility

JANUARY = Month(2026, 1)
SEEDS = [(0, False), (1, True), (3, True), (6, False), (8, False)]  # and whether tariffs are random
MORE_SEEDS = [(n, n % 2 == 1) for n in range(int(os.environ.get("CITYGATE_TEST_SEEDS", 0)))]


def pdf_pages(file):
    pages = pypdf.PdfReader(io.BytesIO(file.content)).pages
    texts = (page.extract_text().replace("−", "-").replace("\u200b", "") for page in pages)
    return [" ".join(text.split()) for text in texts]


def pdf_text(file):
    return " ".join(pdf_pages(file))


def open_workbook(file):
    return openpyxl.load_workbook(io.BytesIO(file.content))


def sheet_rows(sheet):
    header, *rows = sheet.iter_rows(values_only=True)
    return [dict(zip(header, row, strict=True)) for row in rows]


def cents(number):
    return int(Decimal(str(number).replace("$", "").replace(",", "")) * 100)


@cache
def scenario_draft(name, **options):
    month = Month.parse((SCENARIOS / name / "month").read_text())
    return folder_draft(SCENARIOS / name / "input", load_tariffs(), month, **options)


def draft_of(files, month=JANUARY, **options):
    return folder_draft(files.folder, load_tariffs(files.tariffs), month, **options)


@lru_cache(len(SEEDS))
def random_draft(seed, own_tariffs):
    with tempfile.TemporaryDirectory() as folder:
        return _random_draft(seed, own_tariffs, Path(folder))


def _random_draft(seed, own_tariffs, folder):
    """Two in three may estimate, which clears most holds. One in four lacks its last reads."""
    utility = random_utility(seed, folder, own_tariffs)
    book, month = load_tariffs(utility.tariffs), Month.parse(utility.month)
    if seed and seed % 4 == 0:
        path = utility.folder / "reads.csv"
        header, *lines = path.read_text().splitlines()
        ends = header.split(",").index("last_day")
        early = [line for line in lines if line.split(",")[ends] < str(month.last_day)]
        path.write_text("\n".join([header, *early]) + "\n")
    return folder_draft(utility.folder, book, month, as_of=utility.as_of, estimate=seed % 3 > 0)


def parties(draft):
    rows = draft.print_model.documents.select("subject", "party").rows()
    return [Party("group" if subject == "statement" else "meter", name) for subject, name in rows]


def school_pool(root):
    """A school that moves from Acme to Birch in the middle of a read, and a trade between them."""
    flows = [*daily("A1,{day},P,10"), *daily("B1,{day},Q,77.7777")]
    return MonthFiles(
        root,
        groups=["A1,Acme Gas,indiana-north", "B1,Birch Energy,indiana-north"],
        meters=["S1,North School,225,2,,,,", "S2,Hall,225,1,,,,", "S9,Library,225,3,,,,"],
        enrollments=[
            *("S1,A1,2025-06-01,2026-01-10", "S1,B1,2026-01-11,"),
            *("S2,A1,2025-06-01,", "S9,B1,2025-06-01,"),
        ],
        nominations=flows,
        deliveries=flows,
        reads=[
            "S1,2026-01-01,2026-01-31,4681,therm",
            "S2,2026-01-01,2026-01-31,2170,therm",
            "S9,2026-01-01,2026-01-31,19753,therm",
        ],
        prices=daily("{day},3.00"),
    )


class Books:
    """Importing and issuing, a day later each time."""

    def __init__(self, db, book=None, year=2026):
        self.db, self.book, self.year, self.day = db, book or load_tariffs(), year, 0

    def stamp(self, reason=None):
        self.day += 1
        return Stamp("Analyst", datetime(self.year, 3, self.day, 18, tzinfo=UTC), reason)

    def acting(self):
        """The context and caller that a service takes."""
        stamp = self.stamp()
        return Context(self.db, self.book, lambda: stamp.at), Caller(stamp.by, SETTLEMENT)

    def load(self, *given):
        import_files(self.db, self.book, given, self.stamp())
        return self

    def correct(self, name, *lines):
        return self.load((name, "\n".join(lines).encode()))

    def issue(self, month=JANUARY, reason=None, **options):
        issue_month(self.db, self.book, month, self.stamp(reason), **options)
        return self

    def latest(self, party):
        return list_documents(self.db, Filter(party=party))[0]
