"""Configuration from environment variables: data directory, broker URL, URL prefix and admin token."""

import os
from pathlib import Path

DEFAULT_DATA_DIRECTORY = "rbi-data"


def get_data_directory() -> Path:
    return Path(os.environ.get("RBI_DATA_DIR") or DEFAULT_DATA_DIRECTORY)


def get_configured_broker_url() -> str | None:
    """Return `RBI_BROKER_URL`, or None if the embedded broker is to be used."""
    return os.environ.get("RBI_BROKER_URL") or None


def get_url_prefix() -> str:
    """Return the path at which a proxy mounts the service, such as `/rbi`. gunicorn also reads `SCRIPT_NAME`."""
    return os.environ.get("SCRIPT_NAME", "")


def get_configured_admin_token() -> str | None:
    """Return `RBI_ADMIN_TOKEN`, or None if it is unset or empty."""
    return os.environ.get("RBI_ADMIN_TOKEN") or None
