"""The OpenID Connect provider: the code flow with PKCE, state and nonce, through Authlib."""

import hmac
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import lru_cache
from typing import Any

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.requests_client import OAuth2Session
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from balancing.errors import Refused
from balancing.notify.envelope import describe
from config.mail import keeps_secrets
from config.single_sign_on import SignOnSettings

_SECONDS, _LEEWAY_SECONDS, _KEPT_SECONDS = 10, 120, 600
# Only those with a public key: neither `none` nor a shared secret.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_ENDPOINTS = ("authorization_endpoint", "token_endpoint", "jwks_uri")


class Provider:
    """One try at signing on. Its `secret` is in the browser's cookie, and gives the other three."""

    def __init__(
        self,
        settings: SignOnSettings,
        return_to: str,
        proxy: str | None,
        secret: str,
        now: datetime,
    ) -> None:
        self._settings, self._return_to, self._proxy, self._now = settings, return_to, proxy, now
        self.state, self._nonce, self._verifier = (
            hmac.digest(secret.encode(), purpose, "sha256").hex()
            for purpose in (b"state", b"nonce", b"verifier")
        )

    def address(self) -> str:
        """Where the browser goes to sign in."""
        with self._client() as (client, described):
            address, _ = client.create_authorization_url(
                described["authorization_endpoint"], self.state, self._verifier, nonce=self._nonce
            )
        return str(address)

    def claims(self, code: str) -> dict[str, Any]:
        """Those of the checked ID token. Some providers give the roles only as user info."""
        with self._client() as (client, described):
            with _failing("The provider did not take the code"):
                tokens = client.fetch_token(
                    described["token_endpoint"],
                    grant_type="authorization_code",
                    code=code,
                    code_verifier=self._verifier,
                    allow_redirects=False,
                )
            with _failing("The provider's ID token was not accepted"):
                claims = self._checked(tokens, _fetch(client, described["jwks_uri"]))
            more = described.get("userinfo_endpoint", "")
            if self._settings.role_values(claims) is None and keeps_secrets(more):
                with _failing("The provider did not give the user's details"):
                    details = _fetch(client, more, with_token=True)
                if details.get("sub") == claims["sub"]:
                    claims = details | {
                        n: value for n, value in claims.items() if value is not None
                    }
        return claims

    def _checked(self, tokens: dict[str, Any], keys: Any) -> dict[str, Any]:
        rules = JWSRegistry(algorithms=_ALGORITHMS, strict_check_header=False)
        signed = jwt.decode(tokens["id_token"], KeySet.import_key_set(keys), registry=rules)
        client_id = self._settings.oidc_client_id
        expected = {"iss": self._settings.oidc_issuer, "aud": client_id}
        claims = CodeIDToken(
            signed.claims,
            signed.header,
            {name: {"essential": True, "value": value} for name, value in expected.items()},
            {"nonce": self._nonce, "client_id": client_id, "access_token": tokens["access_token"]},
        )
        claims.validate(int(self._now.timestamp()), _LEEWAY_SECONDS)
        if not (isinstance(claims["sub"], str) and claims["sub"].isprintable() and claims["sub"]):
            raise ValueError("it names no subject")
        return dict(claims)

    @contextmanager
    def _client(self) -> Iterator[tuple[Any, dict[str, Any]]]:
        settings = self._settings
        described = _described(settings, self._proxy, int(self._now.timestamp()) // _KEPT_SECONDS)
        methods = described.get("token_endpoint_auth_methods_supported", ["client_secret_basic"])
        method = "client_secret_basic" if "client_secret_basic" in methods else "client_secret_post"
        with _session(
            settings,
            self._proxy,
            token_endpoint_auth_method=method if settings.oidc_client_secret else "none",
            redirect_uri=self._return_to,
        ) as client:
            yield client, described


def _session(settings: SignOnSettings, proxy: str | None, **options: str) -> Any:
    client = OAuth2Session(
        settings.oidc_client_id,
        settings.oidc_client_secret and settings.oidc_client_secret.get_secret_value(),
        scope=" ".join(dict.fromkeys(["openid", *settings.oidc_scopes.split()])),
        code_challenge_method="S256",
        default_timeout=_SECONDS,
        leeway=0,
        **options,
    )
    client.trust_env, client.verify = False, str(settings.oidc_ca_file or "") or True
    client.proxies = dict.fromkeys(("http", "https"), proxy) if proxy else {}
    return client


@lru_cache(maxsize=1)
def _described(settings: SignOnSettings, proxy: str | None, _period: int) -> dict[str, Any]:
    """Kept for a while, so that a stranger's clicks do not each reach the provider."""
    issuer = str(settings.oidc_issuer)
    with _failing("The provider cannot be used"), _session(settings, proxy) as client:
        described = _fetch(client, f"{issuer.rstrip('/')}/.well-known/openid-configuration")
        if described["issuer"] != issuer:
            raise ValueError(f"CITYGATE_OIDC_ISSUER must be exactly {described['issuer']}")
        if not all(keeps_secrets(described[name]) for name in _ENDPOINTS):
            raise ValueError("its addresses must start with https://")
    return described


def _fetch(client: Any, address: str, *, with_token: bool = False) -> dict[str, Any]:
    answer = client.get(address, withhold_token=not with_token, allow_redirects=False)
    answer.raise_for_status()
    return dict(answer.json())


@contextmanager
def _failing(what: str) -> Iterator[None]:
    try:
        yield
    except (requests.ConnectionError, requests.Timeout) as error:
        cause = f"The provider cannot be reached ({type(error).__name__})."
        raise Refused("provider_away", cause) from error
    except (AuthlibBaseError, JoseError, OSError, KeyError, TypeError, ValueError) as error:
        raise Refused("provider_fault", f"{what}: {describe(error).rstrip('.')}.") from error
