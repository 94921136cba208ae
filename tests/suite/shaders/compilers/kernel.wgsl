@group(0) @binding(0) var<storage, read_write> values: array<u32>;
var<workgroup> neighbours: array<u32, 32>;

struct Walk { steps: u32, digits: array<u32, 4> }

fn advance(n: ptr<function, u32>) -> bool {
    if *n == 1 { return false; }
    *n = select(3 * *n + 1, *n / 2, (*n & 1) == 0);
    return true;
}

@compute @workgroup_size(1)
fn other(@builtin(global_invocation_id) id: vec3<u32>) { values[id.x] = 0; }

@compute @workgroup_size(32)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let index = id.x;
    var n = values[index];
    var walk: Walk;
    while advance(&n) {
        walk.steps++;
        if walk.steps > 50 { break; }
        switch n % 5 {
            case 0: { continue; }
            case 1, 2: { walk.digits[n & 3] += 1; }
            default: { walk.digits[walk.steps & 3] ^= n; }
        }
    }
    neighbours[index & 31] = walk.digits[index & 3];
    workgroupBarrier();
    let turned = mat2x2f(0, 1, -2, 3) * vec2f(f32(walk.steps), f32(countOneBits(n)));
    values[index] = neighbours[(index + 5) & 31] + u32(abs(turned.x) + 16 * turned.y);
}
