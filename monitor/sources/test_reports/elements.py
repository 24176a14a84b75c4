"""XML as a stream of elements. Each comes as it ends, and is then forgotten."""

import re
from collections.abc import Callable, Iterator
from xml.parsers import expat

from msgspec import Struct

from monitor.errors import InputError
from monitor.sources.test_reports.document import Document
from monitor.sources.test_reports.limits import (
    MAX_ATTRIBUTES,
    MAX_DEFAULTS,
    MAX_DEPTH,
    MAX_PIECE,
    MAX_XML_NAMES,
    within,
)
from monitor.sources.test_reports.results import bounded
from monitor.sources.test_reports.values import number
from monitor.tracking.event import MAX_MESSAGE

_ROOT = re.compile(
    r"(?:\s++|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^[>]*+(?:\[.*?\]\s*+)?>)*+<(?:[\w.-]++:)?(\w[^>]*)", re.DOTALL
)
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_REFERENCES = re.compile(r"&#(?:x([0-9a-fA-F]{1,8})|([0-9]{1,8}));")
_LONGEST_REFERENCE = 12
_HOLDERS_OF_MESSAGES = ("message", "Message", "ErrorInfo", "Text")


class Element(Struct, gc=False):
    tag: str
    attributes: dict[str, str]
    parent: "Element | None"
    depth: int
    text: str = ""
    """Its beginning."""
    said: dict[str, str] = {}
    """For each kind of child, the first one's message."""

    def get(self, attribute: str) -> str:
        return self.attributes.get(attribute, "")

    def number(self, attribute: str) -> float | None:
        try:
            return number(self.get(attribute))
        except ValueError:
            stated = f'{attribute}="{self.get(attribute)[:60]}"'
            raise InputError(
                f'<{self.tag} name="{self.get("name")[:200]}"> has {stated}, which is not a number'
            ) from None

    def total(self, *attributes: str) -> int | None:
        """None if it has none of them."""
        stated = [max(int(value), 0) for each in attributes if (value := self.number(each)) is not None]
        return sum(stated) if stated else None

    def is_in(self, *tags: str) -> bool:
        return self.parent is not None and self.parent.tag in tags

    @property
    def message(self) -> str:
        inner = next((self.said[tag] for tag in _HOLDERS_OF_MESSAGES if tag in self.said), "") if self.said else ""
        return self.get("message") or inner or self.text


def root_of(head: str) -> str | None:
    """The root's name and attributes.

    >>> root_of('<?xml version="1.0"?><!-- <a> --><x:b c="d">')
    'b c="d"'
    """
    return match[1] if (match := _ROOT.match(head)) else None


def elements(document: Document) -> Iterator[Element]:
    document.limit_entries("XML elements", b"<", but=b"/!")
    builder, parser = _Builder(document.identity.update), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.add_text
    parser.EntityDeclHandler, parser.AttlistDeclHandler = _refuse_entity, builder.declare
    fed = 0
    try:
        for chunk in _legal(document.chunks()):
            data = chunk.encode() if fed else chunk.lstrip().encode()
            parser.Parse(data)
            fed += len(data)
            within(MAX_PIECE, fed - parser.CurrentByteIndex, "bytes in one XML tag or comment")
            yield from builder.take()
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise InputError(f"is not valid XML: {error}") from None
    yield from builder.take()
    document.identity.update(b"]")


class _Builder:
    def __init__(self, identify: Callable[[bytes], None]) -> None:
        self._identify = identify
        self._open = Element("", {}, None, 0)
        self._ended: list[Element] = []
        self._names: set[str] = set()
        self._defaults = 0
        self._namespaces = {"xml": "http://www.w3.org/XML/1998/namespace"}

    def take(self) -> list[Element]:
        ended, self._ended = self._ended, []
        return ended

    def declare(self, _tag: str, _name: str, _kind: str, default: str | None, _is_required: bool) -> None:
        """A default is copied into every element."""
        self._defaults += len(default or "")
        within(MAX_DEFAULTS, self._defaults, "characters of defaults for XML attributes")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        within(MAX_DEPTH, depth := self._open.depth + 1, "levels of XML")
        within(MAX_ATTRIBUTES, len(attributes), "attributes in one XML tag")
        if name not in self._names or not self._names.issuperset(attributes):  # the parser keeps every one
            self._names.update([name], attributes)
            within(MAX_XML_NAMES, len(self._names), "names of XML elements and attributes")
        if "xmlns" in attributes or ":" in "".join(attributes):
            attributes = self._qualified(attributes)
        tag = name.rpartition(":")[2]
        # A report's id rests on this, as the repr of a list of them all. It must never change.
        content = repr((tag, sorted(attributes.items())))
        self._identify(f"{', ' if depth > 1 else '['}{content}".encode())
        if len(content) > MAX_MESSAGE:
            attributes = {key: bounded(value) for key, value in attributes.items()}
        self._open = Element(tag, attributes, self._open, depth)

    def add_text(self, text: str) -> None:
        if len(kept := self._open.text) < MAX_MESSAGE:
            self._open.text = (kept + text).lstrip()[:MAX_MESSAGE]

    def end(self, _: str) -> None:
        element = self._open
        self._open = element.parent or element
        if not self._open.said.get(element.tag):
            self._open.said[element.tag] = element.message
        self._ended.append(element)

    def _qualified(self, attributes: dict[str, str]) -> dict[str, str]:
        """As ElementTree names them. The parser could do it, but a long namespace would then be copied without end."""
        split = [(*key.partition(":"), value) for key, value in attributes.items()]
        self._namespaces |= {local: bounded(value) for prefix, _, local, value in split if prefix == "xmlns"}
        return {
            f"{{{self._namespaces.get(prefix, prefix)}}}{local}" if local else prefix: value
            for prefix, _, local, value in split
            if prefix != "xmlns"
        }


def _refuse_entity(*_: object) -> None:
    raise InputError("declares XML entities, which a test report has no need of")


def _legal(chunks: Iterator[str]) -> Iterator[str]:
    """Tools copy a test's output into the report, with colour codes and other characters that XML forbids."""

    def mended(text: str) -> str:
        return _REFERENCES.sub(_legal_reference, _CONTROLS.sub(lambda match: _picture(ord(match[0])), text))

    rest = ""
    for chunk in chunks:
        text = rest + chunk
        cut = text.rfind("&", -_LONGEST_REFERENCE)  # which may go on in the next chunk
        text, rest = (text, "") if cut < 0 else (text[:cut], text[cut:])
        yield mended(text)
    yield mended(rest)


def _legal_reference(match: re.Match[str]) -> str:
    code = int(match[1], 16) if match[1] else int(match[2])
    return _picture(code) if code > 0x10FFFF or _CONTROLS.match(chr(code)) else match[0]


def _picture(code: int) -> str:
    """Such as ␛. A NUL or a Ctrl-Z may pad the end of a file, where nothing may stand."""
    return "" if code in (0, 0x1A) else chr(0x2400 + code) if code < 0x20 else "\ufffd"
