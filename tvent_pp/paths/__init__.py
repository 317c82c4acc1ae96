"""The Γ-step: the cheapest regime path for given costs."""
