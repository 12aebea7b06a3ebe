"""One short script for each study of the papers. `bifurcate run` lists them."""
