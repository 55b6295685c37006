"""Programs in which some columns must be whole: searching them, and the convex hulls of their parts."""
