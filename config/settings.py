"""Where the books and the tariffs are, from CITYGATE_* environment variables."""

from pathlib import Path

from pydantic_settings import BaseSettings, SettingsConfigDict


class FromEnvironment(BaseSettings):
    """The base of every settings class: the field `tariffs` is read from CITYGATE_TARIFFS."""

    model_config = SettingsConfigDict(env_prefix="CITYGATE_", env_ignore_empty=True, frozen=True)


class Settings(FromEnvironment):
    database_url: str = "sqlite:///citygate.db"
    tariffs: Path | None = None  # a folder of tariff files, to be recorded in the books
