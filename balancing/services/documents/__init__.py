"""Documents on demand: PDFs, workbooks, explanations and proof packs.

    printing.pdf(db, "ST-0000001", only=viewer(caller))     # any number; gives a File
    printing.workbook(db, "SB-0000007")
    printing.month_workbook(db, month)
    explaining.explain_document(db, "AD-0000002", line=1)   # a list of Explanation
    proofs.proof_pack(db, "ST-0000001").zipped()

    group = Party("group", "G1")                            # or a meter, supplier or customer
    draft = drafting.database_draft(db, book, month, group) # or drafting.folder_draft
    printing.draft_pdf(draft, group); printing.draft_workbook(draft, group)
    explaining.explain_draft(draft, group); proofs.draft_proof_pack(draft, "G1")

`only` is the supplier or customer who is asking. Anyone else's document is then NotFound, and no
other party's data shows.
"""
