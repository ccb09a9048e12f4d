"""Descriptions of circuits, and their netlists."""
