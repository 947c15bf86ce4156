"""Where decoded events enter: each is admitted, matched to what is known, and filed in its slot."""
