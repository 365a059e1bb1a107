"""Running an algorithm: the generation loop, stopping, checkpoints and results."""
