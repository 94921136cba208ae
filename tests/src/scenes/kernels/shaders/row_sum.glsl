// Ends a matrix-vector product in which a workgroup of 32 has one row and one vector.
layout(binding = 2) writeonly buffer Products { float products[]; };

shared float partial[32];

void store_row_sum(float share) {
    uint own = gl_LocalInvocationID.x;
    partial[own] = share;
    barrier();
    for (uint stride = 16; stride > 0; stride >>= 1) {
        if (own < stride) {
            partial[own] += partial[own + stride];
        }
        barrier();
    }
    if (own == 0) {
        products[gl_WorkGroupID.y * gl_NumWorkGroups.x + gl_WorkGroupID.x] = partial[0];
    }
}
