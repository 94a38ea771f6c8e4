"""Settings for a process that must reach nothing but the servers that were started for it."""

import os

NOWHERE = "nowhere:"  # no address, so nothing is connected to


def sealed_environment(database_url, mail=None):
    """This process's environment, with these in place of all its CITYGATE_* variables."""
    settings = {"DATABASE_URL": database_url, "WEATHER_URL": NOWHERE}
    if mail:
        settings |= {"SMTP_HOST": "127.0.0.1", "SMTP_PORT": str(mail.port)}
        settings |= {"SMTP_SECURITY": "none", "MAIL_FROM": "control@utility.example"}
    others = {k: v for k, v in os.environ.items() if not k.upper().startswith("CITYGATE_")}
    return others | {f"CITYGATE_{name}": value for name, value in settings.items()}
