import os
import shutil
from contextlib import ExitStack, closing

import pytest
from hypothesis import settings

from monitor.store import schema
from monitor.store.connect import database_at
from tests.support.brokers import ApacheKafka, Broker, MockCluster
from tests.support.data import Cli, missing
from tests.support.postgres import Postgres
from tests.support.servers import Hook, Instance, unique

pytest_plugins = ["tests.support.quick"]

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
def apache_kafka():
    """The class, for a test that needs a cluster of its own."""
    if not ApacheKafka.is_installed():
        missing("Apache Kafka, which needs Java 17 and Maven (make .venv/installed-kafka),")
    return ApacheKafka


@pytest.fixture(scope="session")
def kafka(apache_kafka):
    with closing(apache_kafka()) as each:
        yield each


@pytest.fixture(scope="session")
def broker(request):
    """For a test that any broker can serve: Apache Kafka where it is installed."""
    address = os.environ.get("SPRT_TEST_KAFKA")
    if ApacheKafka.is_installed() and not address:
        yield request.getfixturevalue("kafka")
    else:
        with closing(Broker(address) if address else MockCluster()) as each:
            yield each


@pytest.fixture
def topic():
    return unique("events")


@pytest.fixture(scope="session")
def postgresql():
    """The class, for a test that needs a server of its own."""
    if not Postgres.programs:
        missing("PostgreSQL")
    return Postgres


@pytest.fixture(scope="session")
def postgres(postgresql):
    with closing(postgresql()) as server:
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
