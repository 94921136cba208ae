#version 450
layout(local_size_x = 32) in;
layout(binding = 0) buffer Values { uint values[]; };
shared uint neighbours[32];

struct Walk { uint steps; uint digits[4]; };

bool advance(inout uint n) {
    if (n == 1) return false;
    n = (n & 1) == 0 ? n / 2 : 3 * n + 1;
    return true;
}

void main() {
    uint index = gl_GlobalInvocationID.x, n = values[index];
    Walk walk = Walk(0, uint[](0, 0, 0, 0));
    while (advance(n)) {
        if (++walk.steps > 50) break;
        switch (n % 5) {
            case 0: continue;
            case 1: case 2: walk.digits[n & 3] += 1; break;
            default: walk.digits[walk.steps & 3] ^= n;
        }
    }
    neighbours[index & 31] = walk.digits[index & 3];
    barrier();
    vec2 turned = mat2(0, 1, -2, 3) * vec2(walk.steps, bitCount(n));
    values[index] = neighbours[(index + 5) & 31] + uint(abs(turned.x) + 16 * turned.y);
}
