"""Observing, pushing, recovering and rehearsing, against any Fabric."""
