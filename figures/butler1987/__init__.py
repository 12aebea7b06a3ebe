"""Butler and Wolkowicz (1987): two complementary resources, which may inhibit growth."""
