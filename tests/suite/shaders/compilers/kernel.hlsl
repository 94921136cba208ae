[[vk::binding(0)]] RWStructuredBuffer<uint> values;
groupshared uint neighbours[32];

struct Walk { uint steps; uint digits[4]; };

bool advance(inout uint n) {
    if (n == 1) return false;
    n = (n & 1) == 0 ? n / 2 : 3 * n + 1;
    return true;
}

[numthreads(1, 1, 1)]
void other(uint3 id : SV_DispatchThreadID) { values[id.x] = 0; }

[numthreads(32, 1, 1)]
void main(uint3 id : SV_DispatchThreadID) {
    uint index = id.x, n = values[index];
    Walk walk = { 0, { 0, 0, 0, 0 } };
    while (advance(n)) {
        if (++walk.steps > 50) break;
        switch (n % 5) {
            case 0: continue;
            case 1: case 2: walk.digits[n & 3] += 1; break;
            default: walk.digits[walk.steps & 3] ^= n; break;
        }
    }
    neighbours[index & 31] = walk.digits[index & 3];
    GroupMemoryBarrierWithGroupSync();
    float2 turned = mul(float2x2(0, -2, 1, 3), float2(walk.steps, countbits(n)));
    values[index] = neighbours[(index + 5) & 31] + uint(abs(turned.x) + 16 * turned.y);
}
