# Offers that follow the user's answers, beside the same model's fixed list (after Mitrovic et al. 2019).
# Run it on any log with: seqsel evaluate LOG --config feedback.yaml
# or on MovieLens 1M with: seqsel movielens --config feedback.yaml
version: 1
experiment: evaluate
name: feedback
seed: 0
protocol: feedback
given: 4
k: [6]
models: [freq, bigram, coverage, item-knn, ease, tuned]
z: [1, 2, 5, inf]
ties: shuffle
