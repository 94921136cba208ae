// Enlarges a picture with a polar filter. TAPS is a list of TAP(x, y), for each texel that may lie within RADIUS.
layout(local_size_x = 16, local_size_y = 8) in;
layout(binding = 0) uniform sampler2D source;
layout(binding = 1) uniform sampler1D weights;
layout(binding = 2, rgba8) uniform writeonly image2D target;

#define TAP(x, y) \
    reach = length(vec2(x, y) - fraction); \
    if (reach < RADIUS) { \
        float weight = textureLod(weights, reach / RADIUS, 0.0).r; \
        total += weight; \
        colour += weight * textureLod(source, base + texel * vec2(x, y), 0.0); \
    }

void main() {
    ivec2 pixel = ivec2(gl_GlobalInvocationID.xy);
    ivec2 size = imageSize(target);
    if (any(greaterThanEqual(pixel, size))) {
        return;
    }
    vec2 source_size = vec2(textureSize(source, 0));
    vec2 texel = 1.0 / source_size;
    vec2 position = (vec2(pixel) + 0.5) / vec2(size);
    vec2 fraction = fract(position * source_size - 0.5);
    vec2 base = position - texel * fraction;
    vec4 colour = vec4(0.0);
    float total = 0.0;
    float reach;
    TAPS
    imageStore(target, pixel, colour / total);
}
