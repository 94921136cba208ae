// A matrix of quantised blocks times vectors of floats. An invocation takes a quarter of a block at a time.
#extension GL_EXT_control_flow_attributes : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
layout(local_size_x = 32) in;
layout(push_constant) uniform Size { uint columns; };

struct Block {
    float16_t scale;
    int8_t weights[32];
};
layout(binding = 0) readonly buffer Matrix { Block blocks[]; };
layout(binding = 1) readonly buffer Vectors { vec4 vectors[]; };

void store_row_sum(float share);

vec4 four_weights(uint block, uint first) {
    return vec4(
        blocks[block].weights[first],
        blocks[block].weights[first + 1],
        blocks[block].weights[first + 2],
        blocks[block].weights[first + 3]
    );
}

void main() {
    uint row = gl_WorkGroupID.x * columns;
    uint vector = gl_WorkGroupID.y * columns;
    float sum = 0.0;
    for (uint column = gl_LocalInvocationID.x * 8; column < columns; column += 32 * 8) {
        uint block = (row + column) / 32;
        float unscaled = 0.0;
        [[unroll]] for (uint part = 0; part < 8; part += 4) {
            unscaled += dot(four_weights(block, column % 32 + part), vectors[(vector + column + part) / 4]);
        }
        sum = fma(unscaled, float(blocks[block].scale), sum);
    }
    store_row_sum(sum);
}
