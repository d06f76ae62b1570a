# Products with dense blocks of unequal sizes, which lie row by row, one after another, in `data`.

def add_ragged_products(
    const double[::1] data, const index[:] starts, const index[:] heights, const index[:] widths,
    bint transposed, const index[:] sources, const index[:] targets, double[:, :, ::1] x,
    double[:, :, ::1] out,
):
    cdef int height, width, one = 1, columns = x.shape[1]
    cdef int x_row = x.shape[2], out_row = out.shape[2]
    cdef double unit = 1
    cdef index pair
    cdef double* block
    cdef double* given
    cdef double* image
    cdef char* way = "N" if transposed else "T"  # BLAS reads a block as its transpose
    for pair in range(starts.shape[0]):
        height, width = heights[pair], widths[pair]
        if not (height and width):
            continue
        block = <double*>&data[starts[pair]]
        given, image = &x[sources[pair], 0, 0], &out[targets[pair], 0, 0]
        if columns == 1:
            dgemv(way, &width, &height, &unit, block, &width, given, &one, &unit, image, &one)
        elif transposed:
            dgemm(way, "N", &width, &columns, &height, &unit, block, &width, given, &x_row, &unit,
                  image, &out_row)
        else:
            dgemm(way, "N", &height, &columns, &width, &unit, block, &width, given, &x_row, &unit,
                  image, &out_row)
