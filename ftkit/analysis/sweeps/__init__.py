"""One analysis at each value of some parameters, and the best of them."""
