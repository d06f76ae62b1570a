# The kernel between two rows of points.

cdef struct Nodes:
    double* x
    double* y
    double* dx  # the tangents
    double* dy
    double* r  # the distances from the axis, for ring kernels


cdef Nodes take_nodes(Scratch scratch, index count) except *:
    cdef Nodes nodes
    count = padded(count) + LANES
    nodes.x = scratch.take(5 * count)
    nodes.y, nodes.dx, nodes.dy = nodes.x + count, nodes.x + 2 * count, nodes.x + 3 * count
    nodes.r = nodes.x + 4 * count
    return nodes


cdef inline void kernel_tile(
    int kind, double scale, index rows, index columns, Nodes* a, Nodes* b, double* out
) noexcept:
    """Values between the test points a and the source points b, in padded rows."""
    if kind == SINGLE:
        log_tile(rows, columns, a.x, a.y, b.x, b.y, scale, out)
    elif kind == DOUBLE:
        double_tile(rows, columns, a.x, a.y, b.x, b.y, b.dx, b.dy, out)
    elif kind == ADJOINT:
        adjoint_tile(rows, columns, a.x, a.y, b.x, b.y, a.dx, a.dy, out)
    else:
        ring_tile(kind, rows, columns, a, b, out)


def logarithms(double[::1] values):
    if values.shape[0]:
        simd_logs(values.shape[0], &values[0])
