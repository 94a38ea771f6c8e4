"""Single sign-on for staff by OpenID Connect. It is off until CITYGATE_OIDC_ISSUER is set."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import SecretStr, model_validator
from pydantic_settings import SettingsConfigDict

from config.mail import keeps_secrets
from config.settings import FromEnvironment


class SignOnSettings(FromEnvironment):
    model_config = SettingsConfigDict(hide_input_in_errors=True)  # one input is a secret

    oidc_issuer: str | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    oidc_scopes: str = "openid profile email"
    oidc_ca_file: Path | None = None  # for a provider with a private certificate
    oidc_role_claim: str = "roles"  # a dot reaches inside another claim
    # The claim's values that give each role, between semicolons. No value gives one by default.
    oidc_admin: str = ""
    oidc_control: str = ""
    oidc_settlement: str = ""
    oidc_checks_second_factor: bool = False  # so Citygate need not demand its own

    def values_for(self, role: str) -> set[str]:
        return {value.strip() for value in getattr(self, f"oidc_{role}").split(";")} - {""}

    def role_values(self, claims: Mapping[str, Any]) -> set[str] | None:
        """None if the claim is not there."""
        found: Any = claims
        for name in (
            [self.oidc_role_claim]
            if self.oidc_role_claim in claims
            else self.oidc_role_claim.split(".")
        ):
            found = found.get(name) if isinstance(found, Mapping) else None
        values = found if isinstance(found, list) else [found]
        return None if found is None else {value for value in values if isinstance(value, str)}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if bool(self.oidc_issuer) != bool(self.oidc_client_id):
            raise ValueError(
                "set both CITYGATE_OIDC_ISSUER and CITYGATE_OIDC_CLIENT_ID, or neither"
            )
        if self.oidc_issuer and not keeps_secrets(self.oidc_issuer):
            raise ValueError("CITYGATE_OIDC_ISSUER must start with https://")
        if self.oidc_issuer and not (self.oidc_admin or self.oidc_control or self.oidc_settlement):
            raise ValueError(
                "CITYGATE_OIDC_ISSUER needs CITYGATE_OIDC_ADMIN, CITYGATE_OIDC_CONTROL or "
                "CITYGATE_OIDC_SETTLEMENT, to say who gets which role"
            )
        return self
