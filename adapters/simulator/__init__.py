"""Switches in memory that forward by the rules they hold."""
