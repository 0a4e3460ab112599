"""The experiments of the sampling papers, one module a paper. Every draw is seeded."""
