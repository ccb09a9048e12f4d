"""One module an element: its parameters, admittance, derivatives, netlist parts and words. listing.py has them all."""
