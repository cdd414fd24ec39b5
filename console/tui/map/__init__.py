"""The topology, drawn in braille."""
