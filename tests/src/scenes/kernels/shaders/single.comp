// Integrates a microfacet reflectance for each angle of view and roughness. The shader states no workgroup size, so
// each invocation is a workgroup.
layout(binding = 0) readonly buffer Samples { vec2 samples[]; };
layout(binding = 1) writeonly buffer Table { float table[]; };

float unshadowed(float cosine, float alpha) {
    return cosine / mix(cosine, 1.0, alpha * 0.5);
}

void main() {
    uvec2 entry = gl_GlobalInvocationID.xy;
    vec2 place = (vec2(entry) + 0.5) / vec2(gl_NumWorkGroups.xy);
    vec3 view = vec3(sqrt(1.0 - place.x * place.x), 0.0, place.x);
    float alpha = place.y * place.y;
    float sum = 0.0;
    for (uint index = 0; index < samples.length(); index++) {
        vec2 random = samples[index] + 0.5;
        float turn = 6.2831853 * random.x;
        float cosine = sqrt((1.0 - random.y) / (1.0 + (alpha * alpha - 1.0) * random.y));
        float sine = sqrt(max(1.0 - cosine * cosine, 0.0));
        vec3 facet = vec3(sine * cos(turn), sine * sin(turn), cosine);
        vec3 light = reflect(-view, facet);
        if (light.z > 0.0) {
            float facing = clamp(dot(view, facet), 0.0, 0.999);
            float visible = unshadowed(view.z, alpha) * unshadowed(light.z, alpha);
            sum += (1.0 - pow(1.0 - facing, 5.0)) * visible * facing / (facet.z * view.z);
        }
    }
    table[entry.y * gl_NumWorkGroups.x + entry.x] = sum / float(samples.length());
}
