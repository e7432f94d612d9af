from tests.support.pages import extract_page_text


def test_page_states_failure_of_each_finding_instead_of_its_requirement(page_client, example):
    findings = example.get("/runs/latest/findings")["items"]
    flux_finding = next(finding for finding in findings if finding["code"] == "ground_flux")
    assert "is within the radiation limit" in flux_finding["requirement"]
    assert "is over the radiation limit" in flux_finding["failure"]

    text = extract_page_text(page_client.get("/sites/example/flares"))

    for finding in findings:
        assert finding["failure"] in text
        assert finding["requirement"] not in text
