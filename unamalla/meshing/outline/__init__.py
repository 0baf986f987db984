"""Choose a grid's corners and boundary nodes by the grid that they lead to."""
