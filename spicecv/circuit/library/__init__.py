"""A model library as data: its files, what they define, and the deck from which ngspice works out one device."""
