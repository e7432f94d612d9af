"""The context that every job and use case receives."""

from dataclasses import dataclass

from rbi_service.auth.audit import Caller
from rbi_service.broker import Broker


@dataclass(frozen=True, kw_only=True)
class Context(Caller):
    """A `Caller` that also has the broker, and so can send tasks to the workers."""

    broker: Broker
