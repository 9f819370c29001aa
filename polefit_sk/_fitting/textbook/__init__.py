"""The parameters of the textbook families, and fits that hold some of them."""
