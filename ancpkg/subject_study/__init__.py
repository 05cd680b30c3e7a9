"""The subject study: how much the controllers cancel on wearers (paper, sections 6.2 to 6.4)."""
