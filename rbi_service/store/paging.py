"""Pagination of long lists."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypedDict, TypeVar

ItemT = TypeVar("ItemT")


class PageResult(TypedDict, Generic[ItemT]):
    """One page of items, with the total count of the whole list."""

    items: Sequence[ItemT]
    total: int
    limit: int
    offset: int


@dataclass(frozen=True)
class PageRequest:
    """The `limit` and `offset` of the requested part of a list."""

    limit: int = 100
    offset: int = 0

    @property
    def item_slice(self) -> slice:
        return slice(self.offset, self.offset + self.limit)

    def build_result(self, items: Sequence[ItemT], total_count: int) -> PageResult[ItemT]:
        """Wrap `items`, which are already limited to this page, in a `PageResult`."""
        return {"items": items, "total": total_count, "limit": self.limit, "offset": self.offset}

    def paginate_items(self, all_items: Sequence[ItemT]) -> PageResult[ItemT]:
        """Select this page from `all_items`."""
        return self.build_result(all_items[self.item_slice], len(all_items))
