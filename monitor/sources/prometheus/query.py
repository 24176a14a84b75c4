"""A counter that restarts inside a `sum` only dents it. So the query is never run: the series inside it are read."""

import json
import re
from typing import NamedTuple

import promql_parser as promql

from monitor.errors import SettingsError
from monitor.settings.schema import Prometheus
from monitor.wording import printable

_FORM = 'write a counter, or a sum of one, such as sum by (service) (errors_total{code=~"5.."})'
_OPERATORS = {"Equal": "=", "NotEqual": "!=", "Re": "=~", "NotRe": "!~"}
_PLAIN_LABEL = re.compile(r"[a-zA-Z_][a-zA-Z0-9_]*")
_STRING = re.compile(r"""#.*|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`([^`]*)`""")
_RECORDED = re.compile(r".*:.*:.*")  # level:metric:operations


class Selector(NamedTuple):
    text: str
    metric: str | None
    """Unless it takes several."""


class Queries(NamedTuple):
    failures: Selector
    exposure: Selector
    unit: str | None
    """Of the exposure."""


def queries_of(source: Prometheus) -> Queries:
    """Raises `SettingsError` for a query that cannot be read rightly."""
    labels = [each for each in (source.component, source.campaign) if not each.startswith("=")]
    found = []
    for name, query in (("failures", source.failures), ("exposure", source.exposure)):
        try:
            found.append(selector_in(query, labels))
        except SettingsError as error:
            raise error.at(name) from None
    failures, exposure = found
    if failures == exposure:
        raise SettingsError("failures: reads the same series as exposure")
    in_seconds = (exposure.metric or "").endswith(("_seconds_total", "_seconds_sum"))
    return Queries(failures, exposure, source.unit or ("s" if in_seconds else None))


def selector_in(query: str, labels: list[str]) -> Selector:
    """`labels` must outlast the sums.

    >>> selector_in('sum by (service) (errors_total{code=~"5.."})', ["service"]).text
    '{__name__="errors_total",code=~"5.."}'
    """
    try:
        expression = promql.parse(_STRING.sub(_quoted, query))
    except ValueError as error:
        raise SettingsError(f"is not valid PromQL: {printable(str(error))[:200]}") from None
    while isinstance(expression, promql.ParenExpr | promql.AggregateExpr):
        if isinstance(expression, promql.AggregateExpr):
            _check_sum(expression, labels)
        expression = expression.expr
    if isinstance(expression, promql.Call):
        raise SettingsError(f"{expression.func.name}() cannot be read as exact counts; {_FORM}")
    if isinstance(expression, promql.BinaryExpr):
        remedy = "set absent_failures: zero" if str(expression.op) == "or" else 'select several as {__name__=~"a|b"}'
        raise SettingsError(f'"{expression.op}" would hide resets; {_FORM}, or {remedy}')
    if not isinstance(expression, promql.VectorSelector):
        raise SettingsError(_FORM)
    return _rendered(expression)


def _quoted(match: re.Match[str]) -> str:
    """The parser takes a backslash between backticks for an escape, which Prometheus does not."""
    return match[0] if match[1] is None else json.dumps(match[1], ensure_ascii=False)


def _check_sum(total: promql.AggregateExpr, labels: list[str]) -> None:
    if str(total.op) != "sum":
        raise SettingsError(f"{total.op} does not add counters up; {_FORM}")
    listed = total.modifier.labels if total.modifier else []
    drops_listed = total.modifier is not None and total.modifier.type == promql.AggModifierType.Without
    for label in labels:
        if (label in listed) == drops_listed:
            raise SettingsError(f'its sum drops the label "{label}"; write sum by ({", ".join(labels)}) (…)')


def _rendered(selector: promql.VectorSelector) -> Selector:
    """The parser's own rendering does not escape values."""
    if selector.offset is not None or selector.at is not None:
        raise SettingsError("offset and @ are not read; use the settings start and delay")
    if selector.matchers.or_matchers:
        raise SettingsError('"or" between matchers is not read; use a pattern, such as code=~"500|503"')
    matchers = {
        (each.name, _OPERATORS[str(each.op).rpartition(".")[2]], each.value) for each in selector.matchers.matchers
    }
    if selector.name:
        matchers.add(("__name__", "=", selector.name))
    metric = next((value for name, operator, value in matchers if (name, operator) == ("__name__", "=")), None)
    if metric and _RECORDED.fullmatch(metric):
        raise SettingsError(f"{metric} is named as a recording rule, which hides resets; name the counter behind it")
    parts = (
        (name if _PLAIN_LABEL.fullmatch(name) else json.dumps(name)) + operator + json.dumps(value, ensure_ascii=False)
        for name, operator, value in sorted(matchers)
    )
    return Selector("{" + ",".join(parts) + "}", metric)
