"""The options in a checkpoint of version 1 or 2, as switches that go on with the same steps."""

from typing import Any

from bnb.solving.options import HEURISTIC_NAMES, SELECTION_NAMES, SOLVER_NAMES


def upgraded(saved: dict[str, Any]) -> dict[str, Any]:
    """In those searches, a rule or a plug-in switched steps off. So did an observer, by a rule."""
    heuristics = [] if isinstance(saved["heuristics"], bool) else saved["heuristics"]
    is_plain = (
        not any(saved.get(key) for key in ("tighteners", "cuts", "lazy"))
        and saved["selection"] in SELECTION_NAMES
        and all(each in HEURISTIC_NAMES for each in heuristics)
    )
    could_run = {"dive": is_plain and not saved.get("is_rule_named", True)}
    if saved["formulation"] is None:
        screened = could_run["dive"] and saved["solver"] in SOLVER_NAMES
        chose = is_plain and saved["branching"] is None
        could_run["threshold"] = chose if saved["solver"] == "native" else screened
        could_run["marginal_fixing"] = is_plain
    if (saved["formulation"], saved["branching"]) == ("marginal", "cannibalisation"):
        saved = saved | {"branching": "marginal-loss"}  # which is what it came to
    return saved | {step: False for step, could in could_run.items() if not could}
