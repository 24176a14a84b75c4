import pytest


@pytest.fixture
def monitor_on(instance, topic, hook):
    """Makes a monitor of the topic on a broker, with an objective of 1 and a webhook. It is not yet started."""

    def make(broker, *, client=None, kafka=None, **settings):
        shared = {"defaults": {"mtbf": 1}, "alerts": [{"type": "webhook", "url": hook.url}]}
        return instance(kafka=broker.settings(topic, **client or {}) | (kafka or {}), **shared | settings)

    return make
