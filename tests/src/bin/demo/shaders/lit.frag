#version 450

layout(binding = 0) uniform Frame { mat4 camera, sun_view; vec3 eye, sun, haze; };
layout(binding = 1) uniform sampler2D paint;
layout(binding = 2) uniform sampler2DShadow shadow_map;
layout(location = 0) in Surface { vec3 position, normal, from_sun; vec2 uv; } surface;
layout(location = 0) out vec4 result;

// Four filtered comparisons soften the shadow's edge.
float sunlight() {
    vec2 texel = 1.0 / vec2(textureSize(shadow_map, 0));
    float sum = 0.0;
    for (int corner = 0; corner < 4; corner++) {
        vec2 offset = (vec2(corner & 1, corner >> 1) - 0.5) * 1.5 * texel;
        sum += texture(shadow_map, vec3(surface.from_sun.xy + offset, min(surface.from_sun.z, 1.0)));
    }
    return sum / 4.0;
}

void main() {
    vec4 material = texture(paint, surface.uv);
    vec3 normal = normalize(surface.normal), to_eye = normalize(eye - surface.position);
    vec3 direct = vec3(2.1, 1.85, 1.5) * sunlight() * max(dot(normal, sun), 0.0);
    vec3 ambient = mix(vec3(0.22, 0.17, 0.12), vec3(0.16, 0.22, 0.34), 0.5 + 0.5 * normal.y);
    float highlight = 3.0 * pow(max(dot(normal, normalize(sun + to_eye)), 0.0), 90.0);
    float rim = pow(clamp(1.0 - dot(normal, to_eye), 0.0, 1.0), 4.0);
    vec3 light = material.rgb * (direct + ambient) + material.a * (highlight * direct + 2.0 * rim * ambient);

    float distance_squared = dot(surface.position.xz, surface.position.xz);
    float clearness = exp(-0.045 * max(distance_squared - 2.5, 0.0));
    result = vec4(mix(haze, 1.0 - exp(-light), clearness), 1.0);
}
