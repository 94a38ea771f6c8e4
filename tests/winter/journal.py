"""What the system acknowledged, as its users would have noted it. The checks trust only this."""

import csv
import io
from collections import Counter, defaultdict

from balancing.facts import TABLES


def as_csv(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def key_of(table, row):
    return tuple(str(row.get(name, "")) for name in TABLES[table].key)


class Journal:
    def __init__(self):
        self.facts = defaultdict(dict)  # table: key: the latest row
        self.nominations, self.payments = [], []  # the answers
        self.contacts = defaultdict(list)  # party: addresses
        self.mobiles = {}  # party: the number that is texted
        self.heard = {}  # order: the parties that had a message before it took effect
        self.troubles = Counter()
        self.told = {}  # order: the parties that must hear of it
        self.documents = {}  # number: amount, when first seen
        self.months = []
        self.writes = 0

    def note(self, table, rows):
        self.facts[table] |= {key_of(table, row): row for row in rows}

    def write_files(self, folder):
        for table, rows in self.facts.items():
            (folder / f"{table}.csv").write_text(as_csv(list(rows.values())))
