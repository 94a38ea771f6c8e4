"""E-mail, webhooks, text messages and voice calls."""
