"""A Kafka client that shares no code with tacho.

send BROKERS TOPIC FILE  sends the records with every codec, amid aborted ones
read BROKERS TOPIC       prints the topic's values up to its end
"""

import json
import sys
from collections.abc import Iterable
from pathlib import Path

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Producer,
    TopicPartition,
)

CODECS = ["none", "gzip", "snappy", "lz4", "zstd"]
TIMEOUT_SECONDS = 60


def new_producer(brokers: str, codec: str, transactional_id: str = "") -> Producer:
    settings = {
        "bootstrap.servers": brokers,
        "compression.type": codec,
        # librdkafka's default hash is not Java's.
        "partitioner": "murmur2_random",
        "enable.idempotence": "true",
    }
    if transactional_id:
        settings["transactional.id"] = transactional_id
    return Producer(settings)


def produce(producer: Producer, topic: str, lines: Iterable[str]) -> None:
    for line in lines:
        record = json.loads(line)
        producer.produce(topic, line, f"{record['fleet_id']}/{record['vehicle_id']}")
    if producer.flush(TIMEOUT_SECONDS):
        sys.exit("some records were not acknowledged")


def as_ghost(line: str) -> str:
    """Give the record to another vehicle, whose offences would show if it counted."""
    record = json.loads(line)
    record["vehicle_id"] += "-ghost"
    return json.dumps(record)


def send(brokers: str, topic: str, path: str) -> None:
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    size = len(lines) // (2 * len(CODECS)) + 1
    parts = (lines[start : start + size] for start in range(0, len(lines), size))
    for codec in CODECS:
        produce(new_producer(brokers, codec), topic, next(parts))

        part = next(parts)
        producer = new_producer(brokers, codec, f"{topic}-{codec}")
        producer.init_transactions(TIMEOUT_SECONDS)
        producer.begin_transaction()
        produce(producer, topic, map(as_ghost, part))
        producer.abort_transaction(TIMEOUT_SECONDS)
        producer.begin_transaction()
        produce(producer, topic, part)
        producer.commit_transaction(TIMEOUT_SECONDS)

    producer = new_producer(brokers, "none")
    metadata = producer.list_topics(topic, TIMEOUT_SECONDS)
    for partition in metadata.topics[topic].partitions:
        producer.produce(topic, partition=partition, headers={"tacho-control": "end"})
    produce(producer, topic, [])


def read(brokers: str, topic: str) -> None:
    consumer = Consumer(
        {
            "bootstrap.servers": brokers,
            "group.id": f"{topic}-reader",
            "enable.auto.commit": False,
            "enable.partition.eof": True,
            "check.crcs": True,
            "fetch.wait.max.ms": 20,
        }
    )
    unread = set(consumer.list_topics(topic, TIMEOUT_SECONDS).topics[topic].partitions)
    consumer.assign([TopicPartition(topic, p, OFFSET_BEGINNING) for p in unread])
    while unread:
        message = consumer.poll(TIMEOUT_SECONDS)
        if message is None:
            sys.exit(f"no end to {topic}")
        error = message.error()
        if error is None:
            sys.stdout.buffer.write((message.value() or b"") + b"\n")
        elif error.code() == KafkaError._PARTITION_EOF:
            unread -= {message.partition()}
        else:
            raise KafkaException(error)
    consumer.close()


if __name__ == "__main__":
    if sys.argv[1] == "send":
        send(*sys.argv[2:])
    else:
        read(*sys.argv[2:])
