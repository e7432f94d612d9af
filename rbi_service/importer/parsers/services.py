"""Resolves a user's word to a corrosion service."""

from functools import cache

from rbi_service.importer.vocabulary.word_lists import build_match_key
from rbi_service.schema.inputs.corrosion import SERVICE_COLUMN


@cache
def _get_services_by_key() -> dict[str, str]:
    return {build_match_key(spelling): service for spelling, service in SERVICE_COLUMN.synonyms.items()}


def find_corrosion_service(word: str) -> str | None:
    """Find the service for `word` by its letters and digits, in any script. A generic word such as "water" has none.

    >>> find_corrosion_service("H.P. Steam"), find_corrosion_service("냉각 수"), find_corrosion_service("water")
    ('steam', 'cooling_water', None)
    """
    return _get_services_by_key().get(build_match_key(word))
