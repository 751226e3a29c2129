"""Dynamic inversion, its gains, control allocation and the L1 augmentation."""
