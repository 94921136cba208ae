// A product of square matrices of NUMBER. A workgroup makes 64x64 entries, and an invocation 8x8 of them.
#extension GL_EXT_control_flow_attributes : require
#extension GL_EXT_shader_explicit_arithmetic_types_float16 : require
layout(local_size_x = 64) in;
layout(push_constant) uniform Size { uint order; };
layout(binding = 0) readonly buffer Left { NUMBER left[]; };
layout(binding = 1) readonly buffer Right { NUMBER right[]; };
layout(binding = 2) writeonly buffer Product { float product[]; };

const uint BLOCK = 64;
const uint DEPTH = 16;
const uint TILE = 8;
// The padding keeps a GPU's lanes in different banks.
const uint LEFT_STRIDE = DEPTH + 1;

shared NUMBER left_block[BLOCK * LEFT_STRIDE];
shared NUMBER right_block[DEPTH * BLOCK];

void load_blocks(uvec2 origin, uint start) {
    [[unroll]] for (uint pass = 0; pass < DEPTH; pass++) {
        uint index = pass * BLOCK + gl_LocalInvocationID.x;
        uint row = index / DEPTH;
        uint column = index % DEPTH;
        left_block[row * LEFT_STRIDE + column] = left[(origin.y + row) * order + start + column];
        right_block[index] = right[(start + pass) * order + origin.x + gl_LocalInvocationID.x];
    }
}

void main() {
    uvec2 origin = gl_WorkGroupID.xy * BLOCK;
    uvec2 tile = uvec2(gl_LocalInvocationID.x % 8, gl_LocalInvocationID.x / 8) * TILE;
    NUMBER sums[TILE * TILE];
    NUMBER left_column[TILE];
    NUMBER right_row[TILE];
    [[unroll]] for (uint entry = 0; entry < TILE * TILE; entry++) {
        sums[entry] = NUMBER(0.0);
    }
    for (uint start = 0; start < order; start += DEPTH) {
        load_blocks(origin, start);
        barrier();
        for (uint term = 0; term < DEPTH; term++) {
            [[unroll]] for (uint place = 0; place < TILE; place++) {
                left_column[place] = left_block[(tile.y + place) * LEFT_STRIDE + term];
                right_row[place] = right_block[term * BLOCK + tile.x + place];
            }
            [[unroll]] for (uint y = 0; y < TILE; y++) {
                [[unroll]] for (uint x = 0; x < TILE; x++) {
                    sums[y * TILE + x] = fma(left_column[y], right_row[x], sums[y * TILE + x]);
                }
            }
        }
        barrier();
    }
    uvec2 first = origin + tile;
    for (uint y = 0; y < TILE; y++) {
        for (uint x = 0; x < TILE; x++) {
            product[(first.y + y) * order + first.x + x] = float(sums[y * TILE + x]);
        }
    }
}
