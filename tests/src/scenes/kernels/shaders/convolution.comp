// A 3x3 convolution and a leaky rectifier, with channels in packs of four halves. The input has a border.
#extension GL_EXT_shader_explicit_arithmetic_types_float16 : require
layout(local_size_x = 8, local_size_y = 8) in;
layout(push_constant) uniform Shape {
    uint side;
    uint input_packs;
};
layout(binding = 0) readonly buffer Inputs { f16vec4 inputs[]; };
layout(binding = 1) readonly buffer Weights { f16vec4 weights[]; };
layout(binding = 2) readonly buffer Biases { f16vec4 biases[]; };
layout(binding = 3) writeonly buffer Outputs { f16vec4 outputs[]; };

void main() {
    uvec3 place = gl_GlobalInvocationID;
    if (place.x >= side || place.y >= side) {
        return;
    }
    uint input_side = side + 2;
    uint weight = place.z * input_packs * 9 * 4;
    f16vec4 sum = biases[place.z];
    for (uint pack = 0; pack < input_packs; pack++) {
        uint corner = (pack * input_side + place.y) * input_side + place.x;
        for (uint y = 0; y < 3; y++) {
            for (uint x = 0; x < 3; x++) {
                f16mat4 mixer = f16mat4(weights[weight], weights[weight + 1], weights[weight + 2], weights[weight + 3]);
                sum += inputs[corner + y * input_side + x] * mixer;
                weight += 4;
            }
        }
    }
    outputs[(place.z * side + place.y) * side + place.x] = max(sum, sum * 0.2hf);
}
