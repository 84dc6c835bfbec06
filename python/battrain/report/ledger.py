"""The energy ledger, as what came in and what went out."""

from collections.abc import Mapping

from battrain.engine.results import Day, Run, VehicleDay
from battrain.job.figures import LEDGER
from battrain.report.words import figure
from battrain.study.results import Study

Entries = dict[str, float]
HasLedger = Run | VehicleDay | Day | Study


def ledger_of(result: HasLedger) -> Entries:
    """A run's ledger, the sum of a day's, or the mean of a study's."""
    if isinstance(result, Study):
        return result.mean_ledger
    runs = result.duties.values() if isinstance(result, Day) else [result]
    return {name: sum(getattr(run, name) for run in runs) for name in LEDGER}


def balance(ledger: Mapping[str, float]) -> tuple[Entries, Entries]:
    """The sources and the uses at the DC link, without the empty ones. Their sums are equal."""
    sources = {
        "From the wire": ledger["line_in_kwh"],
        "From chargers": ledger["charger_kwh"],
        "From the battery": ledger["battery_out_kwh"],
        "Regenerated": ledger["regenerated_kwh"],
    }
    uses = {
        "Traction at the wheel": ledger["wheel_traction_kwh"],
        "Traction losses": 0.0,
        "Auxiliaries": ledger["auxiliary_kwh"],
        "Into the battery": ledger["battery_in_kwh"],
        "Back into the wire": ledger["line_out_kwh"],
        "Brake resistor": ledger["dumped_kwh"],
    }
    total = sum(sources.values())
    uses["Traction losses"] = total - sum(uses.values())

    def filled(entries: Entries) -> Entries:
        return {name: kwh for name, kwh in entries.items() if kwh > 1e-5 * total}

    return filled(sources), filled(uses)


def ledger_note(result: HasLedger) -> str:
    ledger = ledger_of(result)
    note = f"Braking at the wheel took {figure(ledger['wheel_braking_kwh'])} kWh."
    if ledger["rate_loss_kwh"] > 0:
        note += f" The rate of discharge cost another {figure(ledger['rate_loss_kwh'])} kWh."
    if isinstance(result, Day | Study) and result.scenario.nights:
        note += (
            " Each duty counts the night before it, with stabling among the auxiliaries. A night "
            "puts back what the vehicle's last duty took, so a battery's in and out need match, "
            "but for its losses, only over a roster and days that repeat."
        )
    return note
