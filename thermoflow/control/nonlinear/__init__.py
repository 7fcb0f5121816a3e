"""Optimal control of an assembled model: `tf.optimize`, `tf.NMPC`, and the words to state a problem in."""
