"""The maximum-entropy density: log-probability, quadrature and the Λ-step."""
