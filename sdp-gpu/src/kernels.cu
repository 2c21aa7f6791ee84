// The kernels that no library has. Every parameter is one word of 64 bits, and matrices are stored by columns.

typedef unsigned long long Index;
#define KERNEL extern "C" __global__ void
#define ITEM (blockIdx.x * (Index)blockDim.x + threadIdx.x)

// Lists of pairs of an index and a value. List i is [starts[i], starts[i + 1]).
#define LISTS(name, Item) const Index *name##_starts, const Item *name##_indices, const double *name##_values

struct __align__(8) Spot { unsigned row, col; };
struct Piece { Index column, block, end; };
struct Block { const double *u, *v; Index n; };

KERNEL copy_diagonal(Index n, const double *matrix, double *out) {
    if (ITEM < n) out[ITEM] = matrix[ITEM * (n + 1)];
}

KERNEL raise_diagonal(Index n, double *matrix, double share, double shift) {
    if (ITEM < n) matrix[ITEM * (n + 1)] += share * matrix[ITEM * (n + 1)] + shift;
}

KERNEL scatter(Index count, const Spot *spots, const double *values, Index n, double *matrix) {
    if (ITEM >= count) return;
    Spot at = spots[ITEM];
    matrix[at.col * n + at.row] = matrix[at.row * n + at.col] = values[ITEM];
}

KERNEL sample(Index count, const Spot *spots, double *values, Index n, const double *matrix) {
    if (ITEM >= count) return;
    Spot at = spots[ITEM];
    values[ITEM] = (at.row == at.col ? 1.0 : 2.0) * matrix[at.col * n + at.row];
}

// A block of threads owns column j, and takes the vectors with an entry there one after the other.
KERNEL add_squares(LISTS(vector, Index), LISTS(user, Index), const double *weights, Index m, double *out) {
    Index j = blockIdx.x;
    for (Index use = user_starts[j]; use < user_starts[j + 1]; use++) {
        Index vector = user_indices[use];
        double factor = weights[vector] * user_values[use];
        for (Index k = vector_starts[vector] + threadIdx.x; k < vector_starts[vector + 1]; k += blockDim.x)
            if (vector_indices[k] >= j) out[j * m + vector_indices[k]] += factor * vector_values[k];
        __syncthreads();
    }
}

// A block of threads owns column j. For each of its light pieces, a thread takes one later piece of the same block.
KERNEL pairwise(LISTS(piece, Spot), const Piece *labels, Index m, double *out, LISTS(light, Index), const Block *blocks) {
    Index j = blockIdx.x;
    for (Index use = light_starts[j]; use < light_starts[j + 1]; use++) {
        Index own = light_indices[use], end = labels[own].end;
        Block block = blocks[labels[own].block];
        for (Index other = own + threadIdx.x; other < end; other += blockDim.x) {
            double total = 0.0;
            for (Index k = piece_starts[own]; k < piece_starts[own + 1]; k++) {
                Spot at = piece_indices[k];
                const double *u_p = block.u + at.row * block.n, *u_q = block.u + at.col * block.n;
                const double *v_p = block.v + at.row * block.n, *v_q = block.v + at.col * block.n;
                double sum = 0.0;
                for (Index l = piece_starts[other]; l < piece_starts[other + 1]; l++) {
                    unsigned r = piece_indices[l].row, s = piece_indices[l].col;
                    sum += piece_values[l] * ((u_p[r] * v_q[s] + u_p[s] * v_q[r]) + (u_q[r] * v_p[s] + u_q[s] * v_p[r]));
                }
                total += piece_values[k] * sum;
            }
            out[j * m + labels[other].column] += total;
        }
        __syncthreads();
    }
}

// Column k of `out` is the matrix times the sparse factor `first + k`.
KERNEL combine_columns(LISTS(factor, Index), Index first, const double *matrix, Index n, double *out) {
    Index i = blockIdx.y * (Index)blockDim.x + threadIdx.x, factor = first + blockIdx.x;
    if (i >= n) return;
    double sum = 0.0;
    for (Index k = factor_starts[factor]; k < factor_starts[factor + 1]; k++)
        sum += factor_values[k] * matrix[factor_indices[k] * n + i];
    out[blockIdx.x * n + i] = sum;
}

// A warp takes the inner product of one heavy piece's image with that piece or a later one.
KERNEL inner_products(LISTS(piece, Spot), const Piece *labels, Index m, double *out, Index first, Index n, const double *images) {
    Index own = first + blockIdx.y, other = first + ITEM / warpSize, lane = threadIdx.x % warpSize;
    if (other < own || other >= labels[own].end) return;
    const double *image = images + blockIdx.y * n * n;
    double sum = 0.0;
    for (Index k = piece_starts[other] + lane; k < piece_starts[other + 1]; k += warpSize) {
        Spot at = piece_indices[k];
        sum += piece_values[k] * (image[at.col * n + at.row] + image[at.row * n + at.col]);
    }
    for (int apart = warpSize / 2; apart > 0; apart /= 2) sum += __shfl_down_sync(~0u, sum, apart);
    Index i = labels[other].column, j = labels[own].column;
    if (lane == 0) out[min(i, j) * m + max(i, j)] += sum;
}
