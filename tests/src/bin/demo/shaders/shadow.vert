#version 450

layout(binding = 0) uniform Frame { mat4 camera, sun_view; vec3 eye, sun, haze; };
layout(push_constant) uniform Object { mat4 placement; float point_size; };
layout(location = 0) in vec3 position;

void main() {
    gl_Position = sun_view * (placement * vec4(position, 1.0));
}
