"""A plan under edit, in compiled code: what fits where, and what it costs."""
