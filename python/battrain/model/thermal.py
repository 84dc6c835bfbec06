"""How a battery pack is kept warm and cool."""

from typing import Self

from pydantic import Field, model_validator

from battrain.model.base import Model, Number, refuse

# Assumed for whole packs. Toshiba's LTO cells alone hold 84 to 96 Wh/kg.
_KG_PER_KWH, _LTO_KG_PER_KWH = 10.0, 18.0


class Thermal(Model):
    """The pack as one thermal mass, with a heater and a cooler. Sizes are for each kWh of
    capacity_kwh, so they follow the battery in a sizing. Every default is an assumption."""

    heat_under_c: Number = Field(
        default=15.0, ge=-100, le=100, description="The heater's set point"
    )
    cool_over_c: Number = Field(default=25.0, ge=-100, le=100, description="The cooler's set point")
    heater_w_per_kwh: Number = Field(default=20.0, ge=0, le=1e4, description="The most heat given")
    cooler_w_per_kwh: Number = Field(default=30.0, ge=0, le=1e4, description="The most heat taken")
    cooler_cop: Number = Field(
        default=2.5, ge=0.1, le=100, description="Heat taken for each unit of electric energy"
    )
    mass_kg_per_kwh: Number | None = Field(
        default=None,
        ge=0.1,
        le=1e4,
        description="Unset: by the specific energy, or else 10, and 18 for LTO. It adds nothing "
        "to the train's mass",
    )
    specific_heat_j_per_kg_k: Number = Field(
        default=1000.0, ge=10, le=1e5, description="Of the whole pack"
    )
    conductance_w_per_k_per_kwh: Number = Field(
        default=0.5, ge=0, le=100, description="Between the pack and the air"
    )
    initial_c: Number | None = Field(
        default=None,
        ge=-100,
        le=100,
        description="Unset: what the thermostat holds in a train at rest",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.heat_under_c > self.cool_over_c:
            high = f"cool_over_c ({self.cool_over_c})"
            refuse([("heat_under_c", f"must be at most {high}, not {self.heat_under_c}")])
        return self


def thermal_values(
    thermal: Thermal, chemistry: str | None, specific_energy_wh_per_kg: float | None
) -> dict[str, float]:
    """The fields that are set, with the mass filled in."""
    usual = _LTO_KG_PER_KWH if chemistry == "lto" else _KG_PER_KWH
    mass = {
        "mass_kg_per_kwh": 1000 / specific_energy_wh_per_kg if specific_energy_wh_per_kg else usual
    }
    return mass | {name: value for name, value in thermal if value is not None}
