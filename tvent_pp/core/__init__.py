"""What every layer shares: errors, input checks, result classes and parallel work."""
