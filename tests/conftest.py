import gc
import os

import pytest
from hypothesis import HealthCheck, settings

# As in `rbi` itself: by default, idle OpenBLAS threads spin, and the garbage collector rescans the libraries often.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
gc.set_threshold(50_000)
pytest.register_assert_rewrite("tests.support")

from tests.support.service import Service, SiteClient, run_rbi  # noqa: E402

# Only a worker process imports this directory, as its sitecustomize.
collect_ignore = ["support/job_breakpoints"]

# Paths under tests/, in descending order of the duration of their files.
SLOWEST_PATHS = (
    *("system", "store", "jobs", "test_broker.py", "web", "cli", "extending", "api/routes/test_schedules.py"),
    *("http", "services", "api", "reports", "auth", "importer"),
)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=50, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def get_start_order(item):
    indices = (index for index, path in enumerate(SLOWEST_PATHS) if item.nodeid.startswith(f"tests/{path}"))
    return next(indices, len(SLOWEST_PATHS))


def pytest_collection_modifyitems(items):
    """Run the slow files, which wait for services, first, so that the fast ones keep every core busy to the end."""
    items.sort(key=get_start_order)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One real service, with broker, workers and scheduler, shared by the tests that do not disrupt it."""
    with Service(tmp_path_factory.mktemp("service"), "--example") as running_service:
        yield running_service


@pytest.fixture(scope="module")
def dedicated_service(tmp_path_factory):
    """A service that the tests of one file may disrupt. Starting it costs about seven seconds of CPU."""
    with Service(tmp_path_factory.mktemp("service")) as running_service:
        yield running_service


@pytest.fixture(scope="module")
def api(service):
    return service.api


@pytest.fixture
def site(api):
    return api.create_site()


@pytest.fixture(scope="module")
def example(api):
    """The example plant, which no test may change."""
    return SiteClient(api, "example")


@pytest.fixture(scope="session")
def large_register(tmp_path_factory):
    """The path of a register of two chunks, whose import and run last long enough to be interrupted."""
    directory = tmp_path_factory.mktemp("plant")
    assert run_rbi("example", directory, "--components", 26_000).returncode == 0
    return directory / "components.csv"


@pytest.fixture
def offline_context(tmp_path):
    """A real database with the empty site "plant" and no broker, worker or scheduler, so the test controls time."""
    # Imported here, so that a session of engine tests does not load the service layer.
    from rbi_service.services.admin.startup import open_context
    from rbi_service.services.sites import sites

    context = open_context(tmp_path, f"redis+socket://{tmp_path}/none", "test")
    sites.save_site(context, "plant", {})
    yield context
    context.store.close()
