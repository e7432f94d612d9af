"""Validation and lookup of the names that users give to stored resources."""

from collections.abc import Sequence
from typing import TypedDict, TypeVar

from rbi_service.errors import NotFoundError
from rbi_service.schema.core.problems import InputError, format_spelling_suggestion

_MAX_NAME_CHARACTERS = 100


class NamedResource(TypedDict):
    name: str


NamedResourceT = TypeVar("NamedResourceT", bound=NamedResource)


def get_by_name(resources: Sequence[NamedResourceT], name: str, resource_kind: str) -> NamedResourceT:
    """Return the one of `resources` that has `name`, or raise `NotFoundError` with a spelling suggestion."""
    for resource in resources:
        if resource["name"] == name:
            return resource
    names = [resource["name"] for resource in resources]
    remedy = format_spelling_suggestion(name, names) or " List them to find its name."
    raise NotFoundError(f'The site has no {resource_kind} "{name}".{remedy}')


def validate_resource_name(name: str, resource_kind: str) -> None:
    """Raise `InputError` unless `name` is usable as one segment of a URL path."""
    is_path_segment = name.isprintable() and name == name.strip() and name.strip(".") and "/" not in name
    if not is_path_segment or len(name) > _MAX_NAME_CHARACTERS:
        message = (
            f"Give the {resource_kind} a name of 1 to {_MAX_NAME_CHARACTERS} characters, "
            'with no "/" and no leading or trailing spaces.'
        )
        raise InputError.from_field("name", "INVALID_VALUE", message, name[:200])
