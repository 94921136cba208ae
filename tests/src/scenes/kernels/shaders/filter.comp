// Passes one stretch of a signal through a finite impulse response.
layout(local_size_x = 64) in;
layout(push_constant) uniform Stretch { uint first; };
layout(binding = 0) readonly buffer Signal { float signal[]; };
layout(binding = 1) readonly buffer Response { float response[]; };
layout(binding = 2) writeonly buffer Filtered { float filtered[]; };

void main() {
    uint index = first + gl_GlobalInvocationID.x;
    float sum = 0.0;
    for (uint tap = 0; tap < response.length(); tap++) {
        sum += response[tap] * signal[index + tap];
    }
    filtered[index] = sum;
}
