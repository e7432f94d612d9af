CSV_TEXT = "component_class,small,medium,large,rupture\nPIPE-8,1e-5,2e-5,1e-6,1e-6"


def test_upload_overwrites_existing_table_only_with_replace_checked(page_client, api, site):
    form = page_client.fetch_form("/frequency-tables", "name")

    def upload_table(replace):
        fields = form.fields | {"name": site.name, "replace": replace}
        files = {"file": ("frequencies.csv", CSV_TEXT)}
        return form.session.post(form.url, fields, files=files, allow_redirects=False).status_code

    assert upload_table(replace="") == 303
    assert upload_table(replace="") == 422
    assert upload_table(replace="on") == 303
    api.request_json("DELETE", f"/frequency-tables/{site.name}")
