"""Creation, revocation and storage of API tokens."""

from types import SimpleNamespace

import pytest

from rbi_service.auth import sessions, tokens
from rbi_service.errors import ConflictError
from rbi_service.services.admin.startup import open_context
from tests.support.service import ApiClient


def test_delete_token_revokes_it_immediately(api):
    token = api.request_json("POST", "/tokens", json={"name": "leaver", "role": "viewer"})
    client = ApiClient(api.url, token["token"])
    assert client.send_request("GET", "/sites").ok
    api.request_json("DELETE", f"/tokens/{token['id']}")
    assert client.send_request("GET", "/sites").status_code == 401


def test_token_secret_is_neither_stored_nor_logged(api, service):
    token = api.request_json("POST", "/tokens", json={"name": "leaver", "role": "viewer"})
    client = ApiClient(api.url, token["token"])
    client.get("/sites")
    api.request_json("DELETE", f"/tokens/{token['id']}")
    client.send_request("GET", "/sites")
    for file in (service.log_path, *service.data_dir.iterdir()):
        assert token["token"].encode() not in file.read_bytes()
        assert api.token.encode() not in file.read_bytes()


class TestWithSiteLimitedAdmin:
    @pytest.fixture
    def installation(self, tmp_path):
        """A database whose first admin token is limited to one site."""
        context = open_context(tmp_path, "", "test")
        tokens.create_token(context, {"name": "contractor", "role": "admin", "sites": ["north"]})
        yield SimpleNamespace(
            context=context, admin=tokens.find_active_token(context, tokens.ensure_admin_token(context, None))
        )
        context.store.close()

    def test_ensure_admin_token_creates_unrestricted_admin(self, installation):
        assert installation.admin["sites"] is None

    def test_sign_in_link_uses_unrestricted_admin(self, installation):
        context = installation.context
        assert (
            sessions.sign_in_with_link(context, sessions.create_sign_in_link(context), "127.0.0.1")
            == installation.admin
        )

    def test_revoke_token_rejects_last_unrestricted_admin(self, installation):
        with pytest.raises(ConflictError):
            tokens.revoke_token(installation.context, installation.admin["id"])
