#extension GL_EXT_buffer_reference : require
#extension GL_EXT_demote_to_helper_invocation : enable
#extension GL_EXT_nonuniform_qualifier : require
#extension GL_EXT_scalar_block_layout : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
#extension GL_KHR_shader_subgroup_vote : require

struct Record { uint8_t flag; uint16_t count; uint tag; uvec3 corner; };
struct Slot { uint64_t longs[2]; uint words[8]; uint8_t bytes[8]; uint16_t shorts[4]; uvec3 triple; uvec4 quad; uint result; };

#define CONTENTS uint words[256]; uint64_t longs[32]; uvec4 quads[32]; uvec3 triples[32]; uvec2 pairs[32]; \
    Record records[8]; uint16_t shorts[64]; uint8_t bytes[64]; u8vec4 byteQuads[32]; uint rest[];

layout(buffer_reference, scalar) readonly buffer Inputs { CONTENTS };
layout(buffer_reference, scalar) buffer Outputs { uint words[]; };
layout(push_constant) uniform Pushed { Inputs inputs; Outputs outputs; uint words[4]; } pushed;

layout(binding = 0) uniform Uniforms {
    vec4 vectors[64];
    mat4 matrices[2];
    layout(row_major) mat4 rows;
    uvec4 words[16];
} uniforms;
layout(binding = 1, scalar) readonly buffer BoundInputs { CONTENTS } inputs;
layout(binding = 2) readonly buffer List { uint words[]; } lists[2];
layout(binding = 3) uniform sampler2D colours;
layout(binding = 4) uniform sampler2D radiance;
layout(binding = 5) uniform sampler2DArray layers;
layout(binding = 6) uniform samplerCube cube;
layout(binding = 7) uniform sampler3D volume;
layout(binding = 8) uniform sampler2DShadow shadows;
layout(binding = 9) uniform usampler2D integers;
layout(binding = 10) uniform sampler2D mixed[3];
layout(binding = 11) uniform sampler2D alike[2];
layout(binding = 12) buffer Sums { uint sums[]; };

#ifdef COMPUTE
layout(binding = 13) buffer Lines { uint lines[]; };
layout(binding = 14, scalar) buffer Slots { Slot slots[]; };
shared uint common_words[SIZE];
#endif

#ifdef FRAGMENT
layout(location = 0) in vec2 position;
layout(location = 1) flat in uint triangle;
#endif

const uint PRIMES[19] = { 2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67 };

// `own` numbers the invocation. `level` is the same in all of them until control flow parts them.
uint own, level, table[20], few[4];
uvec4 quads[6];

uint bits(float value) { return isnan(value) ? 0u : floatBitsToUint(value); }
uint bits(double value) { uvec2 words = unpackDouble2x32(value); return isnan(value) ? 0u : words.x ^ words.y; }
float tame(float value) { return mix(clamp(value, -99.0, 99.0), 0.0, isnan(value)); }
vec4 tame(vec4 value) { return mix(clamp(value, -99.0, 99.0), vec4(0.0), isnan(value)); }
uvec4 unpacked(Record record) { return uvec4(record.corner, record.tag + uint(record.flag) + uint(record.count)); }

uint carried(uint a, uint b) {
    uint high, low, carry;
    umulExtended(a, b, high, low);
    return uaddCarry(high, low, carry) + carry;
}
