"""Sizes beyond which a file is refused at once. All lie well above real networks."""

MOST_FILE_BYTES = 256 * 2**20
MOST_YAML_CHARACTERS = 8 * 2**20
MOST_YAML_VALUES = 2_000_000
"""Counted with every alias expanded."""
MOST_NESTING = 32
MOST_LINE_CHARACTERS = 64 * 2**20
MOST_NAME_CHARACTERS = 500

MOST_SWITCHES = 10_000
MOST_LINKS = 100_000
MOST_DEMANDS = 1_000_000

TOO_DEEP = f"nested deeper than the limit of {MOST_NESTING} levels"
