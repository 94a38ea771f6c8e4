"""Schemathesis, in this process. FUZZ_EXAMPLES=50 in the environment gives a longer run."""

import os

import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
)

from tests.support.live import CALLERS

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "2"))
CHECKS = [not_a_server_error, content_type_conformance, response_schema_conformance]


def test_schemathesis_finds_no_server_error(furnished):
    live, ids = furnished.live, furnished.ids["supplier"]
    schema = schemathesis.openapi.from_dict(live.app.openapi())
    client, failures, statuses = live.client(CALLERS["admin"]), [], set()
    for result in schema.get_all_operations():
        operation = result.ok()
        modes = [operation.as_strategy(mode) for mode in schemathesis.GenerationMode]

        @settings(
            max_examples=EXAMPLES,
            derandomize=True,
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(modes[0] | modes[1] if EXAMPLES > 2 else modes[0])
        def check(case):
            # Invented ids would stop nearly every request at a 404.
            for given_values in (case.path_parameters, case.body):
                if isinstance(given_values, dict):
                    given_values.update({n: ids[n] for n in given_values.keys() & ids.keys()})
            answer = case.call(app=live.app, headers=dict(client.headers))
            statuses.add(answer.status_code)
            case.validate_response(answer, checks=CHECKS)

        try:
            check()
        except (Exception, BaseExceptionGroup) as error:
            failures.append(
                f"{operation.label}: {error!r} {getattr(error, '__notes__', '')}"[:1500]
            )
        furnished.snapshot.restore()
    assert not failures, "\n\n".join(failures)
    assert {200, 201, 202, 422} <= statuses
