"""Numbers taken from curves: oxide thickness, mobility, threshold, channel length, series resistance."""
