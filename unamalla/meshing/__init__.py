"""From a contour or a folded grid to a convex, optimal grid."""
