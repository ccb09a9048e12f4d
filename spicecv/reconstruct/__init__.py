"""From measured admittance to the intrinsic capacitance, and the forward problem that goes with it."""
