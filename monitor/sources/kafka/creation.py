"""The one place where a topic is made for the user. A mistyped name makes one too, so it is said loudly."""

import logging

from monitor.settings.schema import Kafka
from monitor.sources.kafka.cluster import Cluster, MissingTopicError

logger = logging.getLogger("monitor.kafka")


def ensure_topic(cluster: Cluster, topic: str, settings: Kafka) -> bool:
    """Returns whether it had to be created. Raises `MissingTopicError` if it is not there in the end."""
    try:
        cluster.topic_id()
    except MissingTopicError as error:
        if not settings.create_topics or str(settings.client.get("allow_auto_create_topics")).lower() == "false":
            raise MissingTopicError(f"{error}, and the settings forbid creating it") from None
        cluster.create_topic()
        logger.warning(
            "CREATED the topic %s, which did not exist, with the brokers' defaults. If its name is mistyped, events go "
            "unread; `kafka.create_topics: false` forbids this.",
            topic,
        )
        return True
    return False
