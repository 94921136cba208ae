// Two histograms of a picture. That of brightness is gathered in shared memory first. That of red against blue is
// too large for it, and takes every fourth pixel.
layout(local_size_x = 256) in;
layout(binding = 0) readonly buffer Pixels { uint pixels[]; };
layout(binding = 1) buffer Counts {
    uint by_brightness[256];
    uint by_colour[64 * 64];
};

shared uint partial[256];

void main() {
    uint own = gl_LocalInvocationID.x;
    partial[own] = 0;
    barrier();
    uint stride = gl_NumWorkGroups.x * 256;
    uint visited = 0;
    for (uint index = gl_GlobalInvocationID.x; index < pixels.length(); index += stride) {
        uvec3 colour = (uvec3(pixels[index]) >> uvec3(0, 8, 16)) & 255u;
        uint brightness = (54 * colour.r + 183 * colour.g + 19 * colour.b) >> 8;
        atomicAdd(partial[brightness], 1);
        if (visited % 4 == 0) {
            atomicAdd(by_colour[(colour.r >> 2) * 64 + (colour.b >> 2)], 1);
        }
        visited++;
    }
    barrier();
    if (partial[own] != 0) {
        atomicAdd(by_brightness[own], partial[own]);
    }
}
