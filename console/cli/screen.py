def console() -> None:
    """Open the console."""
