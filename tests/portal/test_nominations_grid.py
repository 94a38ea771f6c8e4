"""The grid's forms, sent as a browser would send them, but without one."""

from datetime import date
from html.parser import HTMLParser

from balancing.services.positions.expected_use import work_out_expected_use
from tests.support.busy import record_winter
from tests.support.live import CALLERS
from tests.support.nominating import estimate, nominate, scheduled, standing
from tests.support.ordering import OFO, declare, utc
from tests.support.portal import Visitor, text_of

GRID = "/nominations?group=W1&month=2026-01"


class Tab(HTMLParser):
    """A page's first form, with the values that it has."""

    def __init__(self, live, address=GRID):
        super().__init__()
        self.visitor, self.address = Visitor(live.app, CALLERS["acme"]), address
        self.show(self.visitor.get(address))

    def show(self, response):
        self.response, self.text, self.fields = response, text_of(response), {}
        self.feed(
            response.text.partition("<main")[2].partition("data-draft")[2].partition("</form")[0]
        )
        return self

    def handle_starttag(self, tag, attributes):
        if tag == "input" and (name := dict(attributes).get("name")):
            self.fields.setdefault(name, []).append(dict(attributes).get("value") or "")

    def send(self, typed=()):
        return self.show(self.visitor.send_form(self.address, **self.fields | dict(typed)))


def contracts(live, day=15):
    return {one["contract"]: one["dth"] for one in scheduled(live.acme, day)["contracts"]}


def test_a_stale_tab_gets_a_conflict_in_its_cell_and_can_then_write_over_it(live):
    nominate(live.acme, "500")
    tab = Tab(live)
    nominate(live.control, "900")
    tab.send({"2026-01-15-0": "600", "do": "add_point", "new_point": "Q"})  # still stale after this
    tab.send({"2026-01-16-0": "7"})
    cell = tab.response.text.partition('name="2026-01-15-0"')[2].partition("</td>")[0]
    assert "now has 900 Dth" in cell
    assert standing(live) == {(15, "P", "timely"): 900, (16, "P", "timely"): 7}
    assert "1 nomination was accepted." in tab.send().text
    assert standing(live)[15, "P", "timely"] == 600


def test_a_change_of_contract_alone_moves_the_open_days(live):
    for day in ("2026-01-15", "2026-01-16"):
        nominate(live.acme, "500", day, contract="FT-1")
    live.clock.set("2026-01-15 20:00")
    tab = Tab(live).send({"contract-0": "FT-2"})
    assert (contracts(live, 15), contracts(live, 16)) == ({"FT-1": "500"}, {"FT-2": "500"})
    assert tab.fields["contract-0"] == ["FT-2"]
    live.clock.set("2026-01-17 20:00")
    assert "No open day has a figure" in Tab(live).send({"contract-0": "FT-3"}).text


def test_each_of_a_points_contracts_has_a_column_and_is_kept(live):
    nominate(live.acme, "500", contract="FT-1")
    tab = Tab(live).send({"do": "add_point", "new_point": "p", "new_contract": "IT-2"})
    tab.send({"2026-01-15-1": "1,000"})
    assert contracts(live) == {"FT-1": "500", "IT-2": "1000"}
    tab.send({"2026-01-15-0": "400"})
    assert contracts(live) == {"FT-1": "400", "IT-2": "1000"}
    tab.send({"contract-1": "IT-3"})
    assert contracts(live) == {"FT-1": "400", "IT-3": "1000"}
    assert "P has a column already" in tab.send({"do": "add_point", "new_point": "p"}).text


def test_a_rejection_by_gas_control_shows_in_its_cell_until_the_day_is_nominated_again(live):
    nominate(live.acme, "500")
    estimate(live.acme, "500")
    pending = nominate(live.acme, "1400").json()["id"]
    decision = {"decision": "refuse", "reason": "No capacity."}
    live.control.post(f"/nominations/{pending}/decision", json=decision)
    tab = Tab(live)
    assert "1,400 Dth was rejected. Gas control rejected it. No capacity." in tab.text
    assert "rejected" not in tab.send({"2026-01-15-0": "510"}).text


def test_one_screen_nominates_every_group_and_prices_what_was_typed(live):
    record_winter(live, date(2026, 1, 14))
    declare(live, OFO, starts_at=utc("2026-01-15 09:00"))
    work_out_expected_use(live.ctx)
    penalty = live.acme.get("/groups/W1/penalty?gas_day=2026-01-15&dth=800").json()["penalty"]
    tab = Tab(live, "/nominate").send({"W1/2026-01-15-0": "800", "do": "price"})
    assert f"Too short Penalty ${float(penalty):,.2f}" in tab.text
    assert "W2" not in tab.text
    assert "2 nominations were accepted." in tab.send({"N1/2026-01-16-0": "40"}).text
    assert "W1 is outside the OFO's band for Thu Jan 15." in tab.visitor.read("/today")


def test_a_number_in_an_address_can_have_commas(live):
    address = "/nominate/penalty?group=W1&gas_day=2026-01-15&dth=1,000"
    assert Visitor(live.app, CALLERS["acme"]).get(address).status_code == 200
