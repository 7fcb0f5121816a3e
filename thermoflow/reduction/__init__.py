"""From a model to a small model of it: tables, envelopes, sampled and linear forms."""
