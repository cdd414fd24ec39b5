"""Real Ryu and a private Open vSwitch, with hosts and traffic, on one machine."""
