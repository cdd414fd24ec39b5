"""Reading and writing networks, demands, plans, traces and drills."""
