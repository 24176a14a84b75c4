from argparse import ArgumentParser, Namespace

from monitor.cli.flags import add_config
from monitor.cli.terminal import print_facts, print_problems
from monitor.errors import InputError, SettingsError
from monitor.service.app import check_for_service
from monitor.service.preflight import try_connections
from monitor.settings.load import load
from monitor.settings.schema import Rule, Settings, matches
from monitor.sources.kafka.options import idle_options
from monitor.tracking.policy import Policy
from monitor.wording import amount, percent


def add_arguments(parser: ArgumentParser) -> None:
    add_config(parser, required=True)
    parser.add_argument(
        "--connect",
        action="store_true",
        help="also try the brokers, topics, sources, store and receivers, changing nothing",
    )


def execute(arguments: Namespace) -> int:
    settings = load(arguments.config)
    try:
        check_for_service(settings, strict=True)
    except SettingsError as error:
        raise SettingsError(f"{arguments.config}: {error}") from None
    print(f"{arguments.config} is valid.")
    print_facts(
        [
            ("events", f"from the Kafka topic {settings.kafka.topic}" if settings.kafka else "over HTTP"),
            *(("source", f"{each.name}, in steps of {each.step:g} s") for each in settings.prometheus),
            ("alerts", ", ".join(["log", *(str(receiver.name) for receiver in settings.alerts)])),
            *((rule.match, _describe_rule(rule, settings)) for rule in settings.components),
            ("other components" if settings.components else "components", _describe(settings.defaults)),
        ]
    )
    idle = idle_options(settings.kafka) if settings.kafka else []
    print_problems("warning", [f"kafka.client.{name} has no effect with these settings" for name in idle])
    if arguments.connect:
        _connect(settings)
    return 0


def _connect(settings: Settings) -> None:
    print("\nConnections:", flush=True)
    findings = try_connections(settings)
    print_facts(
        (each.subject, f"{'WRONG' if each.grade == 'wrong' else each.grade:<5}  {each.text}") for each in findings
    )
    if wrong := dict.fromkeys(each.subject for each in findings if each.grade == "wrong"):
        raise InputError(f"something is wrong with: {', '.join(wrong)}")


def _describe_rule(rule: Rule, settings: Settings) -> str:
    first = next(each for each in settings.components if matches(rule.match, each.match))
    return _describe(rule.policy) if first is rule else f'never used, since "{first.match}" matches first'


def _describe(policy: Policy) -> str:
    if policy.baseline:
        return f"{policy.test_name}, against the baseline {policy.baseline}"
    if policy.test == "published":
        return f"the papers' rule, with {policy.model} at order {policy.order}"
    if policy.objective is None:
        return "no objective: fitted and charted, never decided"
    return (
        f"{policy.test_name}: accept an MTBF above {amount(policy.objective / policy.ratio, policy.unit)} "
        f"({percent(policy.accept_risk)} risk), reject one below {amount(policy.objective, policy.unit)} "
        f"({percent(policy.alpha)} risk)"
    ) + "".join(
        f"; {name}: {'ignored' if each == 'ignore' else amount(each.mtbf, policy.unit)}"
        for name, each in policy.severities.items()
    )
