"""Choosing among scored plans: ranking, parents and survivors. Ties go to the lower index."""
