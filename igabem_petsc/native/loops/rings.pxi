# The kernels of rings about an axis.
