"""The cheapest battery, chargers and wires that meet a reliability."""
