"""From a network to a plan: paths (RDBP), then weights for each failure (TPRS)."""
