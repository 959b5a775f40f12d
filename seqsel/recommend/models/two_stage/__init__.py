"""A two-stage ranker: candidate generation, then a learned reranker. Start at `model.py`.

`log_statistics` holds what is counted (`neighbours`, `embeddings`, `triples`). `candidates` is the
first stage, and `features` and `network` are the second. `training` draws `examples`, on which
`model_selection` chooses the settings of both.
"""
