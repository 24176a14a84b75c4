"""TAP 12 to 14. Subtests are indented, and come before the line of the test that they belong to."""

import re
from collections.abc import Iterator

from msgspec import Struct

from monitor.sources.test_reports.document import Document
from monitor.sources.test_reports.limits import MAX_DEPTH, within
from monitor.sources.test_reports.results import Break, Entry, Outcome, Parent, Result, Suite, bounded
from monitor.sources.test_reports.values import colourless
from monitor.tracking.event import MAX_MESSAGE

# npm says a few lines first. Go's plain output also begins with "ok", but has no number after it.
OPENING = (
    r"(?:.*+\n){0,10}TAP version \d"
    r"|(?:\s*+#.*+\n)*+\s*+(?:1\.\.\d+[ \t]*(?:[#\r\n]|$)|(?:not )?ok(?: \d+(?:\s|$)| - |\r?\n)|Bail out!)"
)

_POINT = re.compile(r"(not )?ok(?:\s+|$)(\d{1,12}\b)?\s*(?:- )?(.*)")
_PLAN = re.compile(r"1\.\.(\d{1,12})\s*(?:#.*)?$")
_DIRECTIVE = re.compile(r"(?<!\\)#\s*(skip\S*|todo\b)", re.IGNORECASE)
_TIME = re.compile(r"# time=(\d{1,12}(?:\.\d+)?)(m?s)\b")
_FIELD = re.compile(r"(?:duration_ms: (\d{1,12}(?:\.\d+)?)$|(?:message|error): +(.*))")


class _Point(Struct, gc=False):
    indent: int
    number: int | None
    result: Result


class _Level(Struct, gc=False):
    """The whole report, or the subtests of one test."""

    seen: int = 0
    planned: int | None = None
    balance: int | None = 0
    """The squares of the planned numbers, less those of the numbers seen. None if a test has no number."""
    heading: _Point | None = None
    """A test that came before its subtests, which are then in braces."""


def read(document: Document) -> Iterator[Entry]:
    levels = {0: _Level()}
    for indent, item in _items(document):
        level = levels.setdefault(indent, _Level())
        within(MAX_DEPTH, len(levels), "levels of subtests")
        if isinstance(item, _Point):
            level.seen += 1
            level.balance = None if item.number is None or level.balance is None else level.balance - item.number**2
            # The plan tells one script's nameless tests from another's.
            item.result.name = item.result.name or f"{level.seen}{f' of {level.planned}' if level.planned else ''}"
            if item.result.name.endswith(" {"):
                yield from _settled(level.heading, levels)
                item.result.name, level.heading = item.result.name[:-2], item
            else:
                yield from _settled(item, levels)
        elif item == "}":
            yield from _settled(level.heading, levels)
            level.heading = None
        elif plan := _PLAN.match(item):
            last = int(plan[1])
            level.planned = (level.planned or 0) + last  # several reports may be joined end to end
            level.balance = None if level.balance is None else level.balance + last * (last + 1) * (2 * last + 1) // 6
        else:
            yield Break(f"A run bailed out: {item[9:].strip()[:200] or 'no reason given'}")
    if any(level.seen for indent, level in levels.items() if indent) or levels[0].heading:
        yield Break("A run was interrupted")
    for level in levels.values():
        yield from [level.heading.result] if level.heading else []
    if levels[0].planned is None:
        yield Break("A run has no plan, so it may have been interrupted")
    elif levels[0].planned == levels[0].seen and levels[0].balance:
        yield Break("A run's tests are not the ones that it planned")
    yield from _unmet(levels[0])
    yield Suite(key=0, may_be_empty=levels[0].planned == 0)


def _settled(point: _Point | None, levels: dict[int, _Level]) -> Iterator[Entry]:
    """A test, as the parent of any that are indented further."""
    if point is None:
        return
    result, key = point.result, -1 - point.indent
    below = {indent: levels.pop(indent) for indent in list(levels) if indent > point.indent}
    for indent, level in below.items():
        yield from [level.heading.result] if level.heading else []
        yield from _unmet(level)
        yield Suite(key=indent, within=key)
    if any(level.seen for level in below.values()):
        failures = int(result.outcome is Outcome.FAILED)
        yield Parent("", result.name, failures, result.seconds, result.message, key, result.within)
    else:
        yield result


def _unmet(level: _Level) -> Iterator[Break]:
    if level.planned not in (None, level.seen):
        yield Break(f"A run had {level.seen:,} of the {level.planned:,} tests that it planned")


def _items(document: Document) -> Iterator[tuple[int, _Point | str]]:
    """Test points, each with what the YAML or comments below it say, and the other lines that matter."""
    point, yaml_indent, is_quoting = None, None, False
    for line in document.lines():
        text = (line := colourless(line)).lstrip()
        indent = len(line) - len(text)
        if point and yaml_indent is not None and indent >= yaml_indent:
            if indent > yaml_indent:
                _add_message(point.result, text if is_quoting else "")
            elif text == "...":
                yaml_indent = None
            else:
                is_quoting = _take_field(point.result, text)
            continue
        yaml_indent = None
        if (match := _POINT.match(text)) or _PLAN.match(text) or text == "}" or text[:9].lower() == "bail out!":
            yield from [(point.indent, point)] if point else []
            point = _Point(indent, int(match[2]) if match[2] else None, _result(match, indent)) if match else None
            yield from [] if match else [(indent, text)]
        elif point and text == "---" and indent > point.indent:
            yaml_indent, is_quoting = indent, False
        elif point and text.startswith("#") and not re.match(r"# (Subtest|tests \d)", text):
            _add_message(point.result, text.lstrip("# "))
    yield from [(point.indent, point)] if point else []


def _result(point: re.Match[str], indent: int) -> Result:
    has_failed, text = bool(point[1]), point[3]
    directive, time = _DIRECTIVE.search(text), _TIME.search(text)
    outcome = Outcome.FAILED if has_failed else Outcome.PASSED
    if directive and (not has_failed or directive[1].lower() == "todo"):  # `prove` too fails a "not ok # SKIP"
        outcome = Outcome.SKIPPED
    name = text[: min((each.start() for each in (directive, time) if each), default=None)].strip()
    name = name.replace("\\#", "#") + " {" * (text.endswith(" {") and not name.endswith(" {"))
    seconds = float(time[1]) / (1000 if time[2] == "ms" else 1) if time else None
    return Result("", bounded(name), outcome, seconds, within=indent)


def _take_field(result: Result, text: str) -> bool:
    """Whether a message goes on in the lines below."""
    if not (field := _FIELD.match(text)):
        return False
    if field[1]:
        result.seconds = float(field[1]) / 1000
        return False
    _add_message(result, "" if field[2].startswith(("|", ">")) else field[2].strip("'\""))
    return True


def _add_message(result: Result, line: str) -> None:
    if line and result.outcome is Outcome.FAILED and len(result.message) < MAX_MESSAGE:
        result.message += line[:MAX_MESSAGE] + "\n"
