"""Making sense of failure traces: tidying, generating and estimating from them."""
