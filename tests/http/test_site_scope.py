"""A token that is limited to some sites can neither read nor change the data of other sites."""

import re
from types import SimpleNamespace
from uuid import uuid4

import pytest

from rbi_service.engine.calculation_registry import CALCULATIONS
from tests.support.pages import list_page_rules, sign_in_over_http
from tests.support.plant import build_component_row
from tests.support.responses import list_problems
from tests.support.service import SiteClient, iterate_api_operations

SECRET = "hushhush"
STUDY = {"calculation": "gas-mixture", "inputs": CALCULATIONS["gas-mixture"].read_example()}
# The routes and pages without a site parameter that a limited token may use. All others must return 403.
OPEN_ROUTES = re.compile(
    r"GET /(sites|deleted-sites|jobs|metrics|template\.xlsx|frequency-tables(/\{name\})?)"
    r"|\w+ /(calculations|tokens)(/.+)?"
)
OPEN_PAGES = re.compile(r"GET /(|template\.xlsx|frequency-tables)|\w+ /calculations(/.+)?")


@pytest.fixture(scope="module")
def sites(api):
    """A limited admin, its allowed site, and a forbidden site in which every name contains SECRET."""
    suffix = uuid4().hex[:8]
    frequencies = [{"component_class": "DRUM", "hole": "small", "frequency_per_year": 1e-5}]
    allowed_table, forbidden_table = tables = [f"ours-{suffix}", f"{SECRET}-{suffix}"]
    for table in tables:
        api.request_json("PUT", f"/frequency-tables/{table}", json=frequencies)
    allowed, forbidden = (api.create_site(f"plant-{table}", frequency_table=table) for table in tables)
    allowed.import_rows([build_component_row()])
    allowed.run_assessment()
    import_job = forbidden.attempt_import([build_component_row(SECRET)], dry_run=True)
    forbidden.import_rows([build_component_row(SECRET)])
    forbidden.request_json("PUT", f"/studies/{SECRET}", json=STUDY)
    api.request_json(
        "POST", "/tokens", json={"name": SECRET, "role": "viewer", "sites": [allowed.name, forbidden.name]}
    )
    uncreated_name = forbidden.name.replace(SECRET, "hushhuzz")
    return SimpleNamespace(
        allowed=allowed,
        forbidden=forbidden,
        uncreated_name=uncreated_name,
        allowed_table=allowed_table,
        forbidden_table=forbidden_table,
        forbidden_job_ids=[forbidden.run_assessment(), import_job["id"]],
        admin=api.create_client_with_role("admin", [allowed.name, uncreated_name]),
    )


def fill_path(path, site_name, job_id):
    values = {"site": site_name, "job_id": job_id, "run": job_id, "run_id": job_id, "tag": "L-1"}
    return re.sub(r"[{<](?:[^<>{}]*:)?(\w+)[>}]", lambda match: values.get(match[1], "987654"), path)


def assert_routes_hide_forbidden_site(routes, send_request, open_routes, sites):
    expected_audit = sites.forbidden.get("/audit")
    for method, path in routes:
        has_site_parameter = re.search("[{<]site[>}]", path)
        for job_id in sites.forbidden_job_ids:
            response = send_request(method, fill_path(path, sites.forbidden.name, job_id))
            if has_site_parameter:
                assert response.status_code == 403, (method, path)
            elif "job_id" in path:
                assert response.status_code == 404, (method, path)
            else:
                assert (response.status_code != 403) == bool(open_routes.fullmatch(f"{method} {path}")), (method, path)
                assert SECRET not in response.text, (method, path)
            # An allowed site name, existing or not, must not give access to a job of the forbidden site.
            for site_name in (sites.allowed.name, sites.uncreated_name) if method == "GET" else ():
                response = send_request(method, fill_path(path, site_name, job_id))
                assert response.status_code < 500 and SECRET not in response.text, (path, site_name)
                assert response.status_code != 403 or not has_site_parameter, (path, site_name)
    assert sites.forbidden.get("/audit") == expected_audit


def test_every_route_hides_forbidden_site(api, sites):
    assert_routes_hide_forbidden_site(list(iterate_api_operations(api)), sites.admin.send_request, OPEN_ROUTES, sites)


def test_403_response_does_not_reveal_whether_site_exists(sites):
    actual, expected = (
        sites.admin.send_request("GET", f"/sites/{name}").text.replace(name, "")
        for name in (sites.forbidden.name, "no-such-site")
    )
    assert actual == expected


class TestPages:
    @pytest.fixture
    def login(self, api, sites):
        session, csrf_token = sign_in_over_http(api, sites.admin.token)
        return SimpleNamespace(session=session, csrf_field={"csrf": csrf_token})

    def test_every_page_hides_forbidden_site(self, api, sites, login):
        def send_request(method, path):
            return login.session.request(method, api.url + path, data=login.csrf_field if method == "POST" else None)

        rules = [rule for rule in list_page_rules() if not re.match("/(sign-|static)", rule.rule)]
        routes = [(method, rule.rule) for rule in rules for method in rule.methods & {"GET", "POST"}]
        assert_routes_hide_forbidden_site(routes, send_request, OPEN_PAGES, sites)

    def test_home_page_lists_allowed_site_without_creation_form(self, api, sites, login):
        html = login.session.get(api.url).text
        assert sites.allowed.name in html and "Create site" not in html

    def test_calculation_page_hides_study_of_forbidden_site(self, api, sites, login):
        url = f"{api.url}/calculations/gas-mixture"
        assert SECRET not in login.session.get(url).text
        assert login.session.get(url, params={"site": sites.forbidden.name, "study": SECRET}).status_code == 403

    def test_calculation_page_cannot_delete_study_of_forbidden_site(self, api, sites, login):
        form = login.csrf_field | {"action": "delete", "site": sites.forbidden.name, "study": SECRET}
        assert login.session.post(f"{api.url}/calculations/gas-mixture", form).status_code == 403
        assert sites.forbidden.get(f"/studies/{SECRET}")

    def test_sign_out_is_allowed(self, api, login):
        assert login.session.post(f"{api.url}/sign-out", login.csrf_field).url.endswith("/sign-in")


class TestLimitedPlanner:
    @pytest.fixture
    def planner(self, api, sites):
        return api.create_client_with_role("planner", [sites.allowed.name])

    def test_imports_and_runs_allowed_site(self, planner, sites):
        site = SiteClient(planner, sites.allowed.name)
        site.import_rows([build_component_row("L-2")])
        assert len(site.list_results(site.run_assessment())) == 2

    def test_get_sites_lists_only_allowed_site(self, planner, sites):
        page = planner.get("/sites")
        assert (page["total"], page["items"][0]["name"]) == (1, sites.allowed.name)

    def test_get_jobs_lists_only_allowed_site(self, api, planner, sites):
        assert planner.get("/jobs") == api.get("/jobs", site=sites.allowed.name)
        assert planner.send_request("GET", "/jobs", params={"site": sites.forbidden.name}).status_code == 403

    def test_get_metrics_covers_only_allowed_site(self, planner, sites):
        metrics = planner.send_request("GET", "/metrics").text
        assert set(re.findall(r'site="([^"]+)"', metrics)) == {sites.allowed.name}
        job_counts = map(float, re.findall(r"^rbi_jobs\S+ (\S+)", metrics, re.MULTILINE))
        assert sum(job_counts) == planner.get("/jobs")["total"]


class TestDeletedSites:
    @pytest.fixture
    def deleted(self, api):
        """Two deleted sites, and an admin who is limited to the first."""
        allowed, forbidden = api.create_site(), api.create_site()
        for site in (allowed, forbidden):
            site.request_json("DELETE", "")
        forbidden_id = next(site["id"] for site in api.get("/deleted-sites")["items"] if site["name"] == forbidden.name)
        return SimpleNamespace(
            allowed_name=allowed.name,
            allowed_path=f"/deleted-sites/{allowed.name}",
            forbidden_name=forbidden.name,
            forbidden_id=forbidden_id,
            admin=api.create_client_with_role("admin", [allowed.name]),
        )

    def test_get_deleted_sites_lists_only_allowed_site(self, deleted):
        assert [site["name"] for site in deleted.admin.get("/deleted-sites")["items"]] == [deleted.allowed_name]

    def test_home_page_lists_only_allowed_site(self, api, deleted):
        html = sign_in_over_http(api, deleted.admin.token)[0].get(api.url).text
        assert deleted.allowed_name in html and deleted.forbidden_name not in html

    @pytest.mark.parametrize(("method", "suffix"), [("POST", "/restore"), ("DELETE", "")])
    def test_id_of_forbidden_site_returns_404(self, deleted, method, suffix):
        response = deleted.admin.send_request(
            method, deleted.allowed_path + suffix, params={"id": deleted.forbidden_id}
        )
        assert response.status_code == 404

    def test_restore_requires_allowed_name(self, deleted):
        path = f"{deleted.allowed_path}/restore"
        assert deleted.admin.send_request("POST", path, params={"name": deleted.forbidden_name}).status_code == 403
        assert deleted.admin.request_json("POST", path)["name"] == deleted.allowed_name


class TestFrequencyTables:
    def test_list_has_only_tables_of_allowed_sites(self, sites):
        tables = sites.admin.get("/frequency-tables")["items"]
        assert [table["name"] for table in tables if not table["built_in"]] == [sites.allowed_table]

    def test_get_returns_404_for_table_of_forbidden_site(self, sites):
        assert sites.admin.send_request("GET", f"/frequency-tables/{sites.allowed_table}").ok
        assert sites.admin.send_request("GET", f"/frequency-tables/{sites.forbidden_table}").status_code == 404

    @pytest.mark.parametrize(("method", "path"), [("PATCH", ""), ("POST", "/runs"), ("POST", "/what-if")])
    def test_settings_cannot_name_table_of_forbidden_site(self, sites, method, path):
        body = {"settings": {"frequency_table": sites.forbidden_table}}
        assert SiteClient(sites.admin, sites.allowed.name).send_request(method, path, json=body).status_code == 422


def post_admin_token(client, **fields):
    return client.send_request("POST", "/tokens", json={"name": "desk", "role": "admin", **fields})


class TestTokens:
    def test_post_token_returns_403_for_wider_scope(self, sites):
        allowed_name, forbidden_name = sites.allowed.name, sites.forbidden.name
        for fields in ({}, {"sites": None}, {"sites": [forbidden_name]}, {"sites": [allowed_name, forbidden_name]}):
            assert post_admin_token(sites.admin, **fields).status_code == 403, fields

    def test_token_within_scope_can_be_created_listed_and_revoked(self, sites):
        token = post_admin_token(sites.admin, sites=[sites.allowed.name]).json()
        assert token["sites"] == [sites.allowed.name]
        assert token["id"] in [entry["id"] for entry in sites.admin.get("/tokens", limit=1000)["items"]]
        assert sites.admin.send_request("DELETE", f"/tokens/{token['id']}").status_code == 204

    def test_token_with_wider_scope_cannot_be_listed_or_revoked(self, api, sites):
        visible_ids = {token["id"] for token in sites.admin.get("/tokens", limit=1000)["items"]}
        hidden_tokens = [token for token in api.get("/tokens", limit=1000)["items"] if token["id"] not in visible_ids]
        assert {"admin", SECRET} <= {token["name"] for token in hidden_tokens}
        assert {
            sites.admin.send_request("DELETE", f"/tokens/{token['id']}").status_code for token in hidden_tokens
        } == {404}

    @pytest.mark.parametrize("site_names", [[], [""], ["a/b"], "example", [None]])
    def test_post_token_rejects_invalid_site_list(self, api, site_names):
        response = api.send_request("POST", "/tokens", json={"name": "desk", "role": "viewer", "sites": site_names})
        column, _ = list_problems(response)[0]
        assert column.startswith("sites")
