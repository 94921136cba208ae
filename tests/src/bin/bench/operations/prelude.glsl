// What every timed shader starts with. T is the type of its four running values, and PUSHED that of the data in its
// push constants, of which there are PUSHED_LENGTH. Its own declarations follow, then main.glsl.
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_buffer_reference_uvec2 : require
#extension GL_EXT_scalar_block_layout : require
#extension GL_EXT_shader_atomic_float : require
#extension GL_EXT_shader_atomic_int64 : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_EXT_spirv_intrinsics : require
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
#extension GL_KHR_shader_subgroup_clustered : require
#extension GL_KHR_shader_subgroup_quad : require
#extension GL_KHR_shader_subgroup_shuffle : require
#extension GL_KHR_shader_subgroup_vote : require

layout(local_size_x = 64) in;
layout(push_constant) uniform Constants {
    uint rounds;
    // No compiler knows its value.
    uint zero;
    uvec2 source_address;
    uvec2 target_address;
    layout(offset = 32) PUSHED pushed[PUSHED_LENGTH];
};
layout(binding = 0) readonly buffer Seeds { uvec4 seeds[]; };
layout(binding = 1) writeonly buffer Results { uint results[]; };

// The other bindings, which a shader declares as it needs them.
#define SOURCE 2
#define TARGET 3
#define UNIFORM 4
#define TEXTURE 5
#define COLOURS 6
#define WORDS 7
#define FLOATS 8
#define SOURCE_TEXELS 9
#define TARGET_TEXELS 10

#define lane gl_LocalInvocationID.x
#define group gl_WorkGroupID.x
#define invocation gl_GlobalInvocationID.x

// Random numbers from a quarter to three quarters, which even halves hold exactly.
vec4 fractions(uvec4 bits) {
    return vec4(bits >> 23) / 1024.0 + 0.25;
}
