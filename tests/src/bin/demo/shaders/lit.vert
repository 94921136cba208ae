#version 450

layout(binding = 0) uniform Frame { mat4 camera, sun_view; vec3 eye, sun, haze; };
layout(push_constant) uniform Object { mat4 placement; float point_size; };
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec2 uv;
layout(location = 0) out Surface { vec3 position, normal, from_sun; vec2 uv; } surface;

void main() {
    vec4 world = placement * vec4(position, 1.0);
    surface.position = world.xyz;
    surface.normal = mat3(placement) * normal;
    surface.from_sun = (sun_view * world).xyz * vec3(0.5, 0.5, 1.0) + vec3(0.5, 0.5, 0.0);
    surface.uv = uv;
    gl_Position = camera * world;
    gl_PointSize = point_size;
}
