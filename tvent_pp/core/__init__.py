"""What every layer shares: errors, input checks, limits, kernels and parallel work."""
