"""The six views, one on each digit."""
