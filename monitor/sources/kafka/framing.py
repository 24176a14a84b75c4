"""Messages that a Schema Registry's serializer wrote: a zero byte, four bytes of schema id, and the payload."""

from monitor.errors import EventError

_HEADER = 5
_AVRO_MARKS = (b"Obj\x01", b"\xc3\x01")  # a container file, and a single object


def unframed(value: bytes) -> bytes:
    """The JSON in a message, with or without the header. The schema is not needed to read it.

    >>> unframed(bytes([0, 0, 0, 0, 7]) + b'{"component": "c"}')
    b'{"component": "c"}'
    """
    if value[:1] == b"{":
        return value
    if value.startswith(_AVRO_MARKS):
        raise EventError("the message is Avro, and only JSON is read")
    if not value.startswith(b"\0") or len(value) <= _HEADER:
        return value
    payload = value[_HEADER:]
    if payload.lstrip().startswith(b"{"):
        return payload
    schema = int.from_bytes(value[1:_HEADER])
    raise EventError(f"the message is Avro or Protobuf (Schema Registry id {schema}), and only JSON is read")
