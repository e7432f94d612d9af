"""The result of a request that either creates or replaces a resource."""

from dataclasses import dataclass
from typing import Generic, TypeVar

Resource = TypeVar("Resource")


@dataclass(frozen=True)
class SaveResult(Generic[Resource]):
    resource: Resource
    is_new: bool
