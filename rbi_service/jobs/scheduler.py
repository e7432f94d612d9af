"""The Celery beat scheduler, which sends ticks and its own heartbeat."""

import logging
from contextlib import suppress
from functools import cached_property
from typing import Any

import redis
from celery.beat import ScheduleEntry, Scheduler

from rbi_service.broker import SCHEDULER, Broker

# One tick does the work of all earlier ones, so while no store worker consumes them, more would only fill the broker.
MAX_QUEUED_MESSAGES = 20

log = logging.getLogger(__name__)


class TickScheduler(Scheduler):
    """A scheduler that skips ticks while the broker is unusable or the store queue is backlogged."""

    _last_error_message: str | None = None

    @cached_property
    def _broker(self) -> Broker:
        return Broker(self.app.conf.broker_url)

    def setup_schedule(self) -> None:
        super().setup_schedule()
        with suppress(redis.RedisError):
            self._broker.send_heartbeat(SCHEDULER)

    def apply_entry(self, entry: ScheduleEntry, producer: Any = None) -> None:
        error_message = self._broker.find_error_message()
        if error_message and error_message != self._last_error_message:
            log.warning("No schedule can fire. %s", error_message)
        self._last_error_message = error_message
        if error_message:
            return
        with suppress(redis.RedisError):
            self._broker.send_heartbeat(SCHEDULER)
        if (self._broker.count_queued_messages("store") or 0) < MAX_QUEUED_MESSAGES:
            super().apply_entry(entry, producer)
