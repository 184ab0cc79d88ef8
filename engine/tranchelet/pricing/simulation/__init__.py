"""The one Monte Carlo pricer: a sampler draws default times, a payoff values them, and batches give the error."""
