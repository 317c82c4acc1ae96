"""A hidden Markov chain's probabilities, on arrays: filter, smoother and sampler."""
