"""Waltman, Hubbell and Hsu (1980): competition in continuous culture, in theory and experiment."""
