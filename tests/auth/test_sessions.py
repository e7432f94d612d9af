"""The rate limit on failed sign-ins."""

import pytest

from rbi_service.auth.sessions import MAX_FAILED_SIGN_INS
from tests.support.service import ApiClient


@pytest.fixture
def failed_responses(service):
    """The responses to one more invalid token than the limit allows. The lockout ends with the test."""
    service.api.get("/sites")
    service.execute_sql("DELETE FROM failed_sign_ins")
    yield [
        ApiClient(service.api.url, f"guess-{index}").send_request("GET", "/sites")
        for index in range(MAX_FAILED_SIGN_INS + 1)
    ]
    service.execute_sql("DELETE FROM failed_sign_ins")


def test_sign_in_returns_429_after_max_failures(failed_responses):
    assert [response.status_code for response in failed_responses] == [401] * MAX_FAILED_SIGN_INS + [429]
    assert failed_responses[-1].headers["Retry-After"] == "60"


@pytest.mark.usefixtures("failed_responses")
def test_rate_limit_does_not_block_valid_tokens(api):
    assert api.send_request("GET", "/sites").ok
    assert api.create_client_with_role("viewer").send_request("GET", "/sites").ok


@pytest.mark.usefixtures("failed_responses")
def test_invalid_tokens_are_not_logged(service):
    assert "guess-" not in service.read_log()
