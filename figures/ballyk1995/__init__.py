"""Ballyk and Wolkowicz (1995): enrichment with one of two substitutable resources."""
