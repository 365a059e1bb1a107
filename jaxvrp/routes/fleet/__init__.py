"""A plan under edit for a real fleet, with the functions that `routes/editing.py` chooses."""
