"""The reduced model of a plant with a PCM tank, as the TES papers' method needs it."""
