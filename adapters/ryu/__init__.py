"""Real switches, through Ryu's REST API."""
