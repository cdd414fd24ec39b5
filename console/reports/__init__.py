"""Results as lines of text and as JSON, for the commands and the console alike."""
