"""MOS electrostatics, quantum confinement, tunnelling, and drain-current models."""
