"""The charts of a plan."""

from monitor.drawing.plot import Figure, figure, line
from monitor.planning.plans import GrowthPlan, WaldPlan

_DOTS = {"mode": "lines+markers"}


def plan_figures(plan: WaldPlan | GrowthPlan, unit: str) -> list[Figure]:
    suffix = f" ({unit})" if unit else ""
    exposure, mtbf = f"Exposure{suffix}", f"True MTBF{suffix}"
    figures = []
    if isinstance(plan, WaldPlan):
        accepts = [(row.accept_at, row.failures) for row in plan.table if row.accept_at]
        rejects = [(row.reject_by, row.failures) for row in plan.table if row.reject_by]
        traces = [
            line("Accept on reaching", [t for t, _ in accepts], [n for _, n in accepts], "accept", **_DOTS),
            line("Reject at or before", [t for t, _ in rejects], [n for _, n in rejects], "reject", "dash", **_DOTS),
        ]
        figures.append(figure("Boundaries", "The test goes on between the lines.", traces, exposure, "Failures"))
        rows = [(each.mtbf, each.accept_probability, each.mean_exposure) for each in plan.characteristic]
        duration = "Mean exposure to a verdict"
    else:
        rows = [
            (each.mtbf, each.accept_probability, each.median_exposure or 0.0) for each in plan.scenarios if each.mtbf
        ]
        duration = "Median exposure to an accept"
    chances = line("Chance of an accept", [row[0] for row in rows], [row[1] for row in rows], "accept", **_DOTS)
    lengths = line(duration, [row[0] for row in rows if row[2]], [row[2] for row in rows if row[2]], "accent", **_DOTS)
    return [
        *figures,
        figure(
            "Operating characteristic",
            "How the test ends, for each true MTBF.",
            [chances],
            mtbf,
            "Chance",
            tickformat=".0%",
        ),
        figure("Duration", "How long the test takes.", [lengths], mtbf, exposure, rangemode="tozero"),
    ]
