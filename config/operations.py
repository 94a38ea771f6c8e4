"""Logs, metrics and the proxy in front, from CITYGATE_* environment variables."""

from ipaddress import ip_network
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, SecretStr, field_validator

from config.settings import FromEnvironment

_Level = Literal["debug", "info", "warning", "error"]


class OperationsSettings(FromEnvironment):
    log_level: Annotated[_Level, BeforeValidator(str.lower)] = "info"
    metrics_token: Annotated[SecretStr, Field(min_length=16)] | None = None  # else no /metrics
    trusted_proxies: str = "127.0.0.1,::1"  # whose X-Forwarded-For and -Proto are believed

    @field_validator("trusted_proxies")
    @classmethod
    def _are_networks(cls, listed: str) -> str:
        for part in listed.split(","):
            ip_network(part.strip())
        return listed
