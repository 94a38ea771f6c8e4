from balancing.services.notices import posting


def test_a_notice_has_the_pages_dates_and_an_id_that_looks_like_one_stays(live):
    live.record(meters=[{"meter": "2019-04", "customer": "C-D1", "rate": "D50"}])
    words = {"subject": "Draft for 2026-01", "body": "Meter 2019-04 moves on 2026-01-05."}
    with live.db.write() as session:
        posting.tell(session, posting.supplier("Acme"), live.clock(), key="k", topic="t", **words)
    assert live.notices("Acme", "t") == [
        "Draft for January 2026\nMeter 2019-04 moves on Jan 5, 2026."
    ]
