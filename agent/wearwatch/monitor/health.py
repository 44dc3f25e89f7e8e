"""An asset's state, summed up as its `health` message."""

from msgspec.structs import replace

from wearwatch.core.findings import HealthState
from wearwatch.forecast.base import Phase
from wearwatch.messages.payloads import HealthPayload
from wearwatch.monitor.plan import RUL, USUAL, Plan
from wearwatch.monitor.state import MonitorState

NO_REFERENCE = "it has not run at its reference duty for long enough"


def health_of(plan: Plan, state: MonitorState) -> HealthPayload:
    prognosis, board = state.prognosis, state.board
    flags = dict(state.flags)
    if faults := [f"{name}: {w.fault}" for name, w in state.sensors.items() if w.fault]:
        flags["sensor_fault"] = "; ".join(faults)
    if prognosis.unfamiliar:
        flags["unfamiliar_input"] = prognosis.unfamiliar
    departures = state.learned[USUAL].state
    flags |= plan.departures.flags(departures, is_running=state.running)
    is_learning = plan.departures.is_learning(departures)
    if plan.rul_is_at_reference and prognosis.phase == "learning" and prognosis.indicator is None:
        # It may wait for weeks, while the asset is judged all along.
        prognosis = replace(prognosis, phase="healthy", reason=NO_REFERENCE)
    if prognosis.phase == "failed" and prognosis.to_zone_d:
        prognosis = replace(prognosis, phase="degrading")
    return HealthPayload(
        state="sensor_fault"
        if faults
        else _condition(state, prognosis.phase, is_learning=is_learning),
        indicator=prognosis.indicator,
        fails_at=prognosis.fails_at,
        age=state.ageing.age,
        age_unit=plan.age_unit,
        life=state.life,
        rul=prognosis.rul,
        rul_reason=None if prognosis.rul else prognosis.reason,
        diagnosis=state.diagnosis,
        iso_zone=state.iso_zone,
        flags=flags,
        indicator_features=prognosis.indicator_features,
        indicator_feature=prognosis.indicator_feature or plan.prognosers[RUL].indicator_feature,
        indicator_since=prognosis.indicator_since,
        indicator_shares=prognosis.indicator_shares,
        alarms=[name for name in board.alarms if name not in board.shelves],
        actions=list(board.actions),
        notices=list(board.notices),
        curve=prognosis.curve if prognosis.rul else None,
    )


def _condition(state: MonitorState, phase: Phase, *, is_learning: bool) -> HealthState:
    if not state.running:
        return "stopped"
    if phase in ("failed", "degrading"):
        return phase
    if any(alarm.cause == "wear" for alarm in state.board.alarms.values()):
        return "degrading"
    return "learning" if is_learning else phase
