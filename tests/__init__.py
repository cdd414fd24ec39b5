"""A regular package, or the `tests` that tinyrpc installs with the lab extra would hide it."""
