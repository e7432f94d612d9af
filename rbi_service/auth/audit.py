"""The caller's identity and site permissions, and the audit log of the caller's changes."""

from dataclasses import dataclass
from typing import Any

from rbi_service.store.database import Store
from rbi_service.store.queries import audit


class SiteAccessError(RuntimeError):
    """The caller's token is limited to some sites, and the request concerns something outside them."""


@dataclass(frozen=True, kw_only=True)
class Caller:
    """The store, with the identity and site permissions of the actor that uses it."""

    store: Store
    actor: str = "system"
    allowed_sites: tuple[str, ...] | None = None
    """The only sites that are visible to the caller. None means every site."""

    def can_access_site(self, site_name: str) -> bool:
        return self.allowed_sites is None or site_name in self.allowed_sites

    def build_access_error(self, reason: str) -> SiteAccessError:
        quoted_sites = ", ".join(f'"{site_name}"' for site_name in self.allowed_sites or ())
        return SiteAccessError(f"{reason}, and your token is limited to {quoted_sites}. Ask an admin for another.")

    def validate_site_access(self, site_name: str) -> None:
        """Raise `SiteAccessError` unless the caller can access `site_name`, whether or not that site exists."""
        if not self.can_access_site(site_name):
            raise self.build_access_error(f'This concerns the site "{site_name}"')

    def record_audit_entry(self, action: str, site_name: str | None, target: object = None, /, **detail: Any) -> None:
        """Append an entry to the audit log. Call this in the change's transaction, so that both commit or neither."""
        audit.insert_audit_entry(
            self.store, self.actor, action, site_name, None if target is None else str(target), detail
        )
