"""The pack's temperature: one thermal mass, with a heater and a cooler under a thermostat.

    m·c·dT/dt = losses + heating − cooling − G·(T − T_air)

Heating and cooling are constant over each span of time. They are chosen before it, to bring the
pack within its set points by the span's end if the losses go on as they have.
"""

from battrain.reference.physics.constants import TINY, clamp
from battrain.reference.physics.inputs import Inputs

# The thermostat looks at least so far ahead, and remembers the losses for about as long.
THERMOSTAT_S = 60
# A stand is cut into spans of at most this.
LONGEST_THERMAL_S = 300


def is_in(given: Inputs) -> bool:
    return given.has("heat_under_c") and given.has("capacity_kwh")


def initial_c(given: Inputs) -> float:
    """Unless it is given, what the thermostat holds in a train at rest. Without one, the air's."""
    air = given("temperature_c", 20)
    if not is_in(given):
        return air
    per_w = 1 / max(given("conductance_w_per_k_per_kwh"), TINY)
    held = clamp(air, given("heat_under_c"), given("cool_over_c"))
    reach = air - given("cooler_w_per_kwh") * per_w, air + given("heater_w_per_kwh") * per_w
    return given("initial_c", clamp(held, *reach))


def most_w(given: Inputs) -> float:
    """The most that it adds to the auxiliaries."""
    cooler = given("cooler_w_per_kwh") / given("cooler_cop")
    return given("capacity_kwh") * max(given("heater_w_per_kwh"), cooler)


class Thermal:
    def __init__(self, given: Inputs) -> None:
        self._given, self._size = given, given("capacity_kwh")
        self._conductance = self._size * given("conductance_w_per_k_per_kwh")
        self._mass = self._size * given("mass_kg_per_kwh") * given("specific_heat_j_per_kg_k")
        self.pack_c = self.highest_c = initial_c(given)
        self.air_c = given("temperature_c", 20)
        self.energy = self.degree_seconds = 0.0
        self._heat_w = self._load_w = self._losses_w = self._lost = 0.0

    def control(self, time: float) -> float:
        """Set the heater and the cooler for up to `time`, and return the power that they take."""
        given, per_w = self._given, self._response(max(time, THERMOSTAT_S))
        left_alone = self.pack_c + (self._losses_w - self._escaping()) * per_w
        heating = clamp(
            (given("heat_under_c") - left_alone) / per_w, 0, self._size * given("heater_w_per_kwh")
        )
        cooling = clamp(
            (left_alone - given("cool_over_c")) / per_w, 0, self._size * given("cooler_w_per_kwh")
        )
        self._heat_w, self._load_w = heating - cooling, heating + cooling / given("cooler_cop")
        return self._load_w

    def elapse(self, time: float, lost: float) -> None:
        """`lost` is all the heat that the battery has made so far."""
        losses_w, before = (lost - self._lost) / time, self.pack_c
        self.pack_c += (losses_w + self._heat_w - self._escaping()) * self._response(time)
        self._losses_w += (losses_w - self._losses_w) * min(time / THERMOSTAT_S, 1)
        self._lost, self.highest_c = lost, max(self.highest_c, self.pack_c)
        self.energy += self._load_w * time
        self.degree_seconds += (before + self.pack_c) / 2 * time

    def _escaping(self) -> float:
        return self._conductance * (self.pack_c - self.air_c)

    def _response(self, time: float) -> float:
        """The rise in `time` for each watt of heat: (1 − e^−x) / G, with x = G · time / (m·c)."""
        x = self._conductance * time / self._mass
        return time / self._mass / max(1 + x * (0.5 + min(x, 3) / 12), x)
