"""Control from a linearised model: decoupling and economic MPC."""
