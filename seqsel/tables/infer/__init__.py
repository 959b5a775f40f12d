"""From a sample to a `ReadPlan`. Named rules propose, and the one `resolver` decides."""
