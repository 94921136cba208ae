// The acceleration of each body by all the others, in doubles, with a tile of bodies in shared memory.
layout(local_size_x = 64) in;
// The fourth component is the mass.
layout(binding = 0) readonly buffer Bodies { dvec4 bodies[]; };
layout(binding = 1) writeonly buffer Accelerations { dvec4 accelerations[]; };

const double SOFTENING = 0.01lf;
shared dvec4 tile[64];

void main() {
    dvec3 position = bodies[gl_GlobalInvocationID.x].xyz;
    dvec3 acceleration = dvec3(0.0);
    double potential = 0.0;
    for (uint start = 0; start < bodies.length(); start += 64) {
        tile[gl_LocalInvocationID.x] = bodies[start + gl_LocalInvocationID.x];
        barrier();
        for (uint other = 0; other < 64; other++) {
            dvec3 offset = tile[other].xyz - position;
            double nearness = inversesqrt(dot(offset, offset) + SOFTENING);
            double depth = tile[other].w * nearness;
            acceleration += offset * (depth * nearness * nearness);
            potential -= depth;
        }
        barrier();
    }
    accelerations[gl_GlobalInvocationID.x] = dvec4(acceleration, potential);
}
