"""Random utilities are issued, corrected and issued again."""

from decimal import Decimal
from random import Random

import pytest

from balancing.documents.output_folder import write_folder
from balancing.documents.print_model import Party
from balancing.gasday import Month
from balancing.services.documents.explaining import explain_document
from balancing.services.documents.proofs import check_pack, proof_pack
from balancing.services.settlement.issued import Filter, list_documents
from balancing.tariff.files import load_tariffs
from tests.support.cli import rows
from tests.support.documents import MORE_SEEDS, Books, cents
from tests.support.random_utility import random_utility


def misread(folder, dice):
    """A third of the reads, a tenth higher."""
    reads = [read for read in rows(folder / "reads.csv") if dice.random() < 1 / 3]
    for read in reads:
        read["quantity"] = str(round(Decimal(read["quantity"]) * Decimal("1.1"), 2))
    return [",".join(reads[0]), *(",".join(read.values()) for read in reads)]


@pytest.mark.parametrize(("seed", "own_tariffs"), MORE_SEEDS or [(0, False)])
def test_each_adjustment_is_explained_and_its_pack_gives_all_that_was_issued(
    seed, own_tariffs, sqlite_database, tmp_path
):
    utility, db = random_utility(seed, tmp_path, own_tariffs), sqlite_database
    books, month = Books(db, load_tariffs(utility.tariffs), year=2029), Month.parse(utility.month)
    books.load(utility.folder).issue(month, estimate=True)
    books.correct("reads-2.csv", *misread(utility.folder, Random(seed))).issue(month, estimate=True)
    adjustments = list_documents(db, Filter(kind="adjustment"))
    assert MORE_SEEDS or {each.subject for each in adjustments} == {"statement", "bill"}
    for adjustment in adjustments if MORE_SEEDS else {a.subject: a for a in adjustments}.values():
        account = Party.of_account(adjustment.subject, adjustment.account)
        explained = explain_document(db, adjustment.number, only=account)
        assert sum(cents(told.amount) for told in explained) == adjustment.amount
        assert explained[0].inputs[0].total, "no changed input is named"
        if adjustment.subject == "statement":
            write_folder(tmp_path / adjustment.number, proof_pack(db, adjustment.number).files)
            checked = check_pack(tmp_path / adjustment.number)
            issued = list_documents(db, Filter(party=adjustment.party))
            assert (checked.differences, checked.total) == ([], sum(each.amount for each in issued))
