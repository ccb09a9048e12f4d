"""A circuit in, its admittance out: by ngspice or by numpy."""
