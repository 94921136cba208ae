// The particle-to-grid step of the material point method, with quadratic B-spline weights.
#extension GL_EXT_shader_atomic_float : require
layout(local_size_x = 128) in;
layout(push_constant) uniform Grid { uint side; };

struct Particle {
    vec2 position;
    vec2 velocity;
};
struct Cell {
    float momentum_x;
    float momentum_y;
    float mass;
};
layout(binding = 0) readonly buffer Particles { Particle particles[]; };
layout(binding = 1) buffer Cells { Cell cells[]; };

void main() {
    if (gl_GlobalInvocationID.x >= particles.length()) {
        return;
    }
    Particle particle = particles[gl_GlobalInvocationID.x];
    uvec2 corner = uvec2(particle.position - 0.5);
    vec2 offset = particle.position - vec2(corner);
    vec2 weights[3];
    weights[0] = 0.5 * (1.5 - offset) * (1.5 - offset);
    weights[1] = 0.75 - (offset - 1.0) * (offset - 1.0);
    weights[2] = 0.5 * (offset - 0.5) * (offset - 0.5);
    for (uint y = 0; y < 3; y++) {
        for (uint x = 0; x < 3; x++) {
            float weight = weights[x].x * weights[y].y;
            uint cell = (corner.y + y) * side + corner.x + x;
            atomicAdd(cells[cell].momentum_x, weight * particle.velocity.x);
            atomicAdd(cells[cell].momentum_y, weight * particle.velocity.y);
            atomicAdd(cells[cell].mass, weight);
        }
    }
}
