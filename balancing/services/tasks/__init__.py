"""Long work, kept in the database: uploads, drafts, issuing, comparisons. Any process takes it up.

Tasks run one at a time, in the order asked, so a draft sees the upload before it. Each kind can
be run twice without harm, so one whose process died is simply run again.
"""
