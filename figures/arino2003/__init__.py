"""Arino, Pilyugin and Wolkowicz (2003): competition with variable yield."""
