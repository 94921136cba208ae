// Finds the points near each query by walking a hierarchy of bounding boxes.
layout(local_size_x = 64) in;
layout(push_constant) uniform Search { float radius; };

// A leaf is one point, and has no children.
struct Node {
    vec3 low;
    uint left;
    vec3 high;
    uint right;
};
layout(binding = 0) readonly buffer Nodes { Node nodes[]; };
layout(binding = 1) readonly buffer Queries { vec4 queries[]; };
layout(binding = 2) writeonly buffer Sums { uint sums[]; };

void main() {
    uint index = gl_GlobalInvocationID.x;
    if (index >= queries.length()) {
        return;
    }
    vec3 query = queries[index].xyz;
    uint stack[32];
    stack[0] = nodes.length() - 1;
    uint depth = 1;
    uint sum = 0;
    while (depth > 0) {
        depth--;
        uint visited = stack[depth];
        Node node = nodes[visited];
        vec3 gap = query - clamp(query, node.low, node.high);
        if (dot(gap, gap) > radius * radius) {
            continue;
        }
        if (node.left == node.right) {
            sum += visited;
        } else {
            stack[depth] = node.left;
            stack[depth + 1] = node.right;
            depth += 2;
        }
    }
    sums[index] = sum;
}
