"""Accounts, payments, waivers, late charges, shared debts and the general ledger."""
