"""Documents on demand: PDFs, workbooks, explanations and proof packs.

`only` is the supplier or customer who is asking. Anyone else's document is then NotFound, and no
other party's data shows.
"""
