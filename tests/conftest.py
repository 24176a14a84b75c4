import os
import shutil
from contextlib import ExitStack, closing

import pytest
from hypothesis import settings

from monitor.store import schema
from monitor.store.connect import database_at
from tests.support.data import Cli, missing
from tests.support.servers import Broker, Hook, Instance, MockCluster, Noida, Postgres, unique

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys):
    return Cli(capsys)


@pytest.fixture
def resources():
    with ExitStack() as stack:
        yield lambda resource: stack.enter_context(closing(resource))


@pytest.fixture(scope="session")
def broker():
    address = os.environ.get("SPRT_TEST_KAFKA")
    with closing(Broker(address) if address else MockCluster()) as each:
        yield each


@pytest.fixture
def restartable_broker(resources):
    if not Noida.binary():
        missing("the broker noida-db (make .venv/installed-brokers)")
    return resources(Noida())


@pytest.fixture
def topic():
    return unique("events")


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as server:
        yield server


@pytest.fixture(params=["sqlite", "postgres"])
def store_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'store.db'}"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(store_url, resources):
    opened = resources(database_at(store_url))
    schema.migrate(opened)
    return opened


@pytest.fixture
def hook(resources):
    return resources(Hook())


@pytest.fixture
def instance(tmp_path, resources):
    """Makes a monitor from its settings, not yet started."""
    return lambda env=None, **settings: resources(Instance(tmp_path, settings, env))


@pytest.fixture(scope="session")
def program():
    def find(*names):
        return next(filter(None, map(shutil.which, names)), None) or missing(f"the program {names[0]}")

    return find
