"""Writes the dashboards beside this file: `make generate`."""

from pathlib import Path

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, table, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.common import LineInterpolation, SortOrder, TooltipDisplayMode
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

SOURCE = model.DataSourceRef(type_val="prometheus", uid="${datasource}")
ONE = 'component="$component", campaign="$campaign"'
CAMPAIGN_LINK = (
    "/d/sprt-campaign?var-component=${__data.fields.component:percentencode}"
    "&var-campaign=${__data.fields.campaign:percentencode}"
    "&var-datasource=${datasource:percentencode}&${__url_time_range}"
)
# Left alone, Grafana colours series by their order, and a reject could be green.
VERDICT_TONES = {"accept": "green", "reject": "red", "continue": "blue", "accept, on hold": "orange"}
GATE_TONES = {"pass": "green", "fail": "red", "wait": "orange"}


def query(expression: str, legend: str = "") -> prometheus.Dataquery:
    return prometheus.Dataquery().expr(expression).legend_format(legend)


def standings(only: str = "") -> str:
    """1 for each campaign, by its verdict. An accept with a hold gets a name of its own, so that it is never green."""
    verdicts = f"max by (component, campaign, verdict) (sprt_verdict{{{only}}} == 1)"
    accepts = f'sprt_verdict{{verdict="accept"{only and ", "}{only}}} == 1'
    held = f"max by (component, campaign) ({accepts} and on (component, campaign) sprt_hold{{{only}}})"
    return f'label_replace({held}, "verdict", "accept, on hold", "", "") or on (component, campaign) {verdicts}'


def gate(only: str) -> str:
    expression = f'label_replace({standings(only)}, "gate", "wait", "", "")'
    for name, verdict in (("pass", "accept"), ("fail", "reject")):
        expression = f'label_replace({expression}, "gate", "{name}", "verdict", "{verdict}")'
    return f"max by (gate) ({expression})"


def colour(name: str) -> dashboard.FieldColor:
    return dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color(name)


def toned(panel: stat.Panel | timeseries.Panel, tones: dict[str, str]) -> stat.Panel | timeseries.Panel:
    for series, tone in tones.items():
        panel = panel.override_by_name(series, [model.DynamicConfigValue("color", colour(tone).build())])
    return panel


def figure(title: str, expression: str, tone: str = "text", width: int = 6) -> stat.Panel:
    panel = stat.Panel().title(title).datasource(SOURCE).span(width).height(4).color_scheme(colour(tone))
    if tone != "text":  # no rejects is no cause for red
        panel = panel.mappings([model.ValueMap(options={"0": model.ValueMappingResult(color="text")})])
    return panel.with_target(query(expression).instant().ref_id("A"))


def chart(title: str, unit: str, *series: tuple[str, str]) -> timeseries.Panel:
    panel = timeseries.Panel().title(title).datasource(SOURCE).span(12).height(8).unit(unit).axis_soft_min(0)
    panel = panel.legend(common.VizLegendOptions().show_legend(True))
    panel = panel.tooltip(common.VizTooltipOptions().mode(TooltipDisplayMode.MULTI).sort(SortOrder.DESCENDING))
    for letter, (expression, legend) in zip("ABC", series, strict=False):
        panel = panel.with_target(query(expression, legend).ref_id(letter))
    return panel


def listing(title: str, expression: str, value: str, unit: str) -> table.Panel:
    columns = {"excludeByName": {"Time": True}, "renameByName": {"Value": value}}
    return (
        table.Panel()
        .title(title)
        .datasource(SOURCE)
        .span(12)
        .height(10)
        # As a default, the unit would also apply to names that look like numbers, and so to the links.
        .override_by_field_type("number", [model.DynamicConfigValue("unit", unit)])
        .with_target(query(expression).instant().format(PromQueryFormat.TABLE).ref_id("A"))
        .with_transformation(model.DataTransformerConfig(id_val="organize", options=columns))
        .data_links([dashboard.DashboardLink("Open the campaign").url(CAMPAIGN_LINK)])
    )


def board(name: str, title: str, panels: list, variables: dict[str, str] | None = None) -> model.Dashboard:
    built = dashboard.Dashboard(f"sprt-monitor: {title}").uid(f"sprt-{name}").tags(["sprt-monitor"])
    built = built.refresh("30s").time("now-24h", "now")
    built = built.with_variable(dashboard.DatasourceVariable("datasource").type("prometheus"))
    for variable, values in (variables or {}).items():
        choice = dashboard.QueryVariable(variable).datasource(SOURCE).query(values)
        built = built.with_variable(choice.refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED))
    for number, panel in enumerate(panels, 1):
        built = built.with_panel(panel.id(number))
    return built.build()


def fleet() -> model.Dashboard:
    def evidence(toward: str, verdict: str) -> str:
        among = f'on (component, campaign) sprt_verdict{{verdict="{verdict}"}} == 1'
        return f'sort_desc(topk(100, max by (component, campaign) (sprt_evidence{{toward="{toward}"}} and {among})))'

    def accepted(having: str) -> str:
        return f'sum(sprt_verdict{{verdict="accept"}} {having} on (component, campaign) sprt_hold) or vector(0)'

    holds = "max by (component, campaign, kind) (sprt_hold)"
    held_for = f"count_over_time({holds}[1d:5m]) / 288 and {holds} or 0 * {holds}"
    panels = [
        figure("Rejected", 'sum(sprt_verdict{verdict="reject"})', "red", 5),
        figure("Stale", "sum(sprt_stale)", "orange", 4),
        figure("Accepted, on hold", accepted("and"), "orange", 5),
        figure("Undecided", 'sum(sprt_verdict{verdict="continue"})', width=5),
        figure("Passing the gate", accepted("unless"), "green", 5),
        listing("Rejected", evidence("accept", "reject"), "Toward recovery", "percentunit"),
        listing("Undecided, nearest to a reject", evidence("reject", "continue"), "Toward reject", "percentunit"),
        listing("Holds", f"sort_desc(topk(100, {held_for}))", "Share of the last day", "percentunit"),
        chart("Holds by kind", "short", ("sum by (kind) (sprt_hold)", "{{kind}}")),
        toned(
            chart("Campaigns by verdict", "short", (f"sum by (verdict) ({standings()})", "{{verdict}}")), VERDICT_TONES
        ),
        chart(
            "Failures an hour",
            "short",
            ("topk(10, sum by (component) (rate(sprt_failures_total[15m])) * 3600)", "{{component}}"),
        ),
        chart(
            "Canaries: failure rate over the baseline's",
            "short",
            ("max by (component, campaign, bound) (sprt_canary_rate_ratio)", "{{component}} {{campaign}} {{bound}}"),
        ),
        chart(
            "Rejected by severity",
            "short",
            ('sum by (class) (sprt_class_verdict{verdict="reject"})', "{{class}}"),
        ),
    ]
    return board("fleet", "fleet", panels)


def campaign() -> model.Dashboard:
    verdict = toned(figure("Verdict", "", width=5).text_mode("name"), VERDICT_TONES)
    passing = toned(figure("Gate", "", width=4).text_mode("name"), GATE_TONES)
    holds = chart("Holds", "short", (f"max by (kind) (sprt_hold{{{ONE}}})", "{{kind}}"))
    evidence = chart(
        "Evidence (100% decides)", "percentunit", (f"max by (toward) (sprt_evidence{{{ONE}}})", "toward {{toward}}")
    )
    signal = chart(
        "Control chart (1: deterioration, -1: improvement)", "short", (f"max(sprt_chart_signal{{{ONE}}})", "signal")
    )
    panels = [
        passing.targets([query(gate(ONE), "{{gate}}").instant().ref_id("A")]),
        verdict.targets([query(f"max by (verdict) ({standings(ONE)})", "{{verdict}}").instant().ref_id("A")]),
        figure("Exposure", f"max(sprt_exposure{{{ONE}}})", width=5),
        figure("Failures", f"max(sprt_failures_total{{{ONE}}})", width=5),
        figure("Since the last event", f"time() - max(sprt_last_event_timestamp_seconds{{{ONE}}})", width=5).unit("s"),
        toned(evidence.axis_soft_max(1), {f"toward {side}": VERDICT_TONES[side] for side in ("accept", "reject")}),
        chart(
            "MTBF",
            "short",
            (f"1 / max(sprt_failure_rate{{{ONE}}})", "fitted"),
            ('max(sprt_component_objective{component="$component"}) > 0', "objective"),
        ),
        chart("Failures", "short", (f"max(sprt_failures_total{{{ONE}}})", "failures")),
        signal.min(-1).max(1).decimals(0).line_interpolation(LineInterpolation.STEP_AFTER),
        chart(
            "Severities: evidence (100% decides)",
            "percentunit",
            (f"max by (class, toward) (sprt_class_evidence{{{ONE}}})", "{{class}}, toward {{toward}}"),
        ),
        chart("Severities: failures", "short", (f"max by (class) (sprt_class_failures_total{{{ONE}}})", "{{class}}")),
        holds.span(24).height(6).decimals(0).fill_opacity(25),
    ]
    variables = {
        "component": "label_values(sprt_exposure, component)",
        "campaign": 'label_values(sprt_exposure{component="$component"}, campaign)',
    }
    return board("campaign", "one campaign", panels, variables)


def service() -> model.Dashboard:
    job = '{job="sprt-monitor"}'
    panels = [
        figure("Instances ready", "sum(sprt_ready)"),
        figure("Lag", "sum(sprt_consumer_lag)"),
        figure("Alerts pending", "sum(max by (receiver) (sprt_alerts_pending))"),
        figure("Offset gaps", "sum(sprt_offset_gaps_total)", "red"),
        chart("Events", "ops", ("sum by (outcome) (rate(sprt_events_total[5m]))", "{{outcome}}")),
        chart("Lag by partition", "short", ("max by (partition) (sprt_consumer_lag)", "{{partition}}")),
        chart(
            "Deliveries",
            "ops",
            ("sum by (receiver, outcome) (rate(sprt_alert_deliveries_total[5m]))", "{{receiver}} {{outcome}}"),
        ),
        chart("Oldest pending alert", "s", ("max by (receiver) (sprt_alerts_oldest_age_seconds)", "{{receiver}}")),
        chart("Memory", "bytes", (f"process_resident_memory_bytes{job}", "{{instance}}")),
        chart("CPU", "percentunit", (f"rate(process_cpu_seconds_total{job}[5m])", "{{instance}}")),
    ]
    return board("service", "service health", panels)


def dashboards() -> dict[str, str]:
    encoder = JSONEncoder(sort_keys=True, indent=1)
    return {f"{make.__name__}.json": encoder.encode(make()) + "\n" for make in (fleet, campaign, service)}


if __name__ == "__main__":
    for name, text in dashboards().items():
        (Path(__file__).parent / "dashboards" / name).write_text(text)
