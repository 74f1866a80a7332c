"""Recognises movements in each track's forces, with hidden Markov models (HMMs). docs/recognition.md explains how.

`recogniser.Recogniser` is the entry point. For each track, `features` describes every frame, `network` scores it in
each HMM state of a `model`, `viterbi` finds the best path, and `decoder` decides when to report a part of that path.
`taught_search` looks for the types that a user has taught, in the frames and in what the decoder reports.
"""
