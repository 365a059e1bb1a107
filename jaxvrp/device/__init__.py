"""Running the kernels: placement, compiling, chunking and sharding."""
