"""Where decoded events enter: each is admitted, and filed in its slot."""
