"""What is decided: plans, rules and control. No I/O happens here."""
