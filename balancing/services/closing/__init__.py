"""The month-end checklist, a month's status and its review."""
