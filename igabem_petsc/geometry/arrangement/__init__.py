"""The arrangement: the faces into which noded curves cut the plane, and what fills them."""
