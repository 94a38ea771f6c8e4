"""Getting invoices to those who are to pay them.

Issuing only queues a run. Jobs then give each invoice its notice and its dispatches, and send
those. They are not the outbox's messages: an order must never wait behind a month's PDFs, and
where a notice that may have been lost is repeated, an invoice is not.
"""
