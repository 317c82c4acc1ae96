"""Several series at once: their correlation regimes, and the risk of holding them."""
