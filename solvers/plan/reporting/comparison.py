"""The plan beside doing nothing and the best constant effort, as a table."""

from models.numbers import rounded
from solvers.plan.reporting.report import PlanReport, Strategy

NOTHING, CONSTANT, PLAN = "Doing nothing", "Best constant effort", "The plan"
_ROWS = {
    "infections": "Infections in all",
    "peak": "Peak of the infected",
    "doses": "Doses",
    "spent": "Spent of the budget",
    "cost": "Cost",
    "effort": "Cost of the effort alone",
    "cost_per_averted": "Effort’s cost for each infection averted",
}


def comparison(plan: PlanReport) -> tuple[list[str], list[list[str]]]:
    """The header and the rows. A row that would be empty, or repeat the doses, is left out."""
    model, columns = plan.scenario.spec, (plan.nothing, plan.constant, plan)
    rows = [
        [f"{model.symbol(name)}  {model.parameters[name].meaning}".strip(), *(_effort(each, name) for each in columns)]
        for name in plan.schedule
    ]
    for field, label in _ROWS.items():
        numbers = [getattr(each, field, None) for each in columns]
        is_repeat = field == "spent" and all(each.spent == each.doses for each in columns if each)
        if not is_repeat and any(numbers if field == "effort" else (each is not None for each in numbers)):
            rows.append([label, *("–" if number is None else rounded(number) for number in numbers)])
    return ["", NOTHING, CONSTANT, PLAN], rows


def _effort(strategy: Strategy | None, name: str) -> str:
    if strategy is None:
        return "–"
    values = strategy.schedule[name]
    return " to ".join(dict.fromkeys(rounded(float(end), 3) for end in (values.min(), values.max())))
