"""Chips, their bus, and the rigs that play and record."""
