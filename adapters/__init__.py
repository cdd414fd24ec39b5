"""The outside world: controllers, the simulator, the lab, files and the state database."""
