// A matrix of halves times vectors of floats.
#extension GL_EXT_shader_explicit_arithmetic_types_float16 : require
layout(local_size_x = 32) in;
layout(push_constant) uniform Size { uint columns; };
layout(binding = 0) readonly buffer Matrix { f16vec4 matrix[]; };
layout(binding = 1) readonly buffer Vectors { vec4 vectors[]; };

void store_row_sum(float share);

void main() {
    uint packs = columns / 4;
    uint row = gl_WorkGroupID.x * packs;
    uint vector = gl_WorkGroupID.y * packs;
    float sum = 0.0;
    for (uint pack = gl_LocalInvocationID.x; pack < packs; pack += 32) {
        sum += dot(vec4(matrix[row + pack]), vectors[vector + pack]);
    }
    store_row_sum(sum);
}
