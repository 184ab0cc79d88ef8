"""What the kernels stand on: compilation and its cache, explicit vectors, and the thread pool."""
