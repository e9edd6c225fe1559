"""The options in an older checkpoint, as today's options that go on with the same steps."""

from typing import Any

from bnb.solving.options import HEURISTIC_NAMES, SELECTION_NAMES, SOLVER_NAMES


def upgraded(saved: dict[str, Any], version: int) -> dict[str, Any]:
    """Return the `saved` options of a checkpoint that has this `version`."""
    if version < 3:
        saved = _with_switches(saved)
    if version < 4 and saved["solver"] != "native" and saved["formulation"] is None:
        # That search had only the conic tree, and naming its rule keeps it so.
        saved = saved | {"branching": saved["branching"] or "pseudo-cost"}
    return saved


def _with_switches(saved: dict[str, Any]) -> dict[str, Any]:
    """Return the options with a switch for each step that a rule, plug-in or observer ruled out."""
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
