"""From a contour to the nodes of four sides."""
