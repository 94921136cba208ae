// Hashes each key several times and reduces each hash to a bucket, as a Bloom filter does.
#extension GL_EXT_shader_explicit_arithmetic_types_int64 : require
layout(local_size_x = 64) in;
layout(push_constant) uniform Filter {
    uint64_t modulus;
    uint64_t hash_count;
};
layout(binding = 0) readonly buffer Keys { uint64_t keys[]; };
layout(binding = 1) writeonly buffer Digests { uint64_t digests[]; };

uint64_t scramble(uint64_t value) {
    value ^= value >> 31;
    value *= 0xd1342543de82ef95ul;
    value ^= value >> 29;
    value *= 0xaf251af3b0f025b5ul;
    return value ^ (value >> 32);
}

void main() {
    uint index = gl_GlobalInvocationID.x;
    if (index >= keys.length()) {
        return;
    }
    uint64_t hash = keys[index];
    uint64_t digest = 0;
    for (uint round = 0; round < uint(hash_count); round++) {
        hash = scramble(hash + round);
        digest += hash % modulus;
    }
    digests[index] = digest;
}
