"""Controllers and optimisers, which derive their models from the plant's own equations."""
