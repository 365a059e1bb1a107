"""The vocabulary: instance, plan, objectives, front."""
