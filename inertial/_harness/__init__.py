"""Clocks, memory and asv."""
