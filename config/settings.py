"""Where the books, their key and the tariffs are, from CITYGATE_* environment variables."""

import os
from pathlib import Path

from pydantic import SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict


class FromEnvironment(BaseSettings):
    """The base of every settings class: the field `tariffs` is read from CITYGATE_TARIFFS."""

    model_config = SettingsConfigDict(env_prefix="CITYGATE_", env_ignore_empty=True, frozen=True)

    @classmethod
    def given(cls) -> set[str]:
        """The fields that the environment sets."""
        names = {name.upper() for name, value in os.environ.items() if value}
        return {field for field in cls.model_fields if f"CITYGATE_{field.upper()}" in names}


class Settings(FromEnvironment):
    database_url: str = "sqlite:///citygate.db"
    tariffs: Path | None = None  # a folder of tariff files, to be recorded in the books
    secret_key: SecretStr | None = None  # encrypts secrets; older keys follow it, after commas
    key_file: Path | None = None  # holds the keys if there is no secret_key
