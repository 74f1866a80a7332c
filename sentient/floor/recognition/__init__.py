"""From forces to movements: features, hidden Markov models and the online decoder."""
