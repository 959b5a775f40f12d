# Table 1 of the paper. Run it with: seqsel movielens --config table1.yaml
version: 1
experiment: movielens
name: table1
seed: 0
models: [freq, bigram, coverage]
z: [1, 2, 5, inf]
k: [1, 2, 3, 4, 5]
splits: 10
test_users: 500
window: 5
threshold: 10
normalisation: events
