"""The memetic search for a real fleet: the same loop and archive, with its own annealing."""
