"""The figures of the papers, one module or package for each. docs/papers.md explains them."""
