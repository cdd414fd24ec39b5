"""From a plan to flow entries and groups, and the safe order in which to write them."""
