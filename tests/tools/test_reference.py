"""The generated reference pages."""

import pytest

from tools import reference

TEXT_BY_PAGE = reference.build_reference_pages()


@pytest.mark.parametrize("page_name", TEXT_BY_PAGE)
def test_reference_page_is_up_to_date(page_name):
    assert (reference.OUTPUT_DIRECTORY / page_name).read_text(encoding="utf-8") == TEXT_BY_PAGE[page_name], (
        "Run `make docs`."
    )
