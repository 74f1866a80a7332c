"""From forces to movements: features, hidden Markov models, their training and the online decoder."""
