"""How series move together, once each one's own volatility is taken out."""
