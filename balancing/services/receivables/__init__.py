"""Accounts, payments, waivers, late charges and the general ledger."""
