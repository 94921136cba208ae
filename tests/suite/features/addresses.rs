//! Device addresses of buffers.

use bytemuck::{Pod, Zeroable};

use super::harness::*;

struct Addressed {
    buffer: Buffer,
    address: u64,
}

fn addressed(gpu: &Gpu, words: &[u32]) -> Addressed {
    let buffer = gpu.buffer_for(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS, words);
    let info = vk::BufferDeviceAddressInfo::default().buffer(buffer.raw);
    // SAFETY: the buffer and its memory were made for this use.
    let address = unsafe { gpu.device.get_buffer_device_address(&info) };
    Addressed { buffer, address }
}

/// The shader's `Node`.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Node {
    next: u64,
    value: u32,
    visits: u32,
}

#[test]
fn each_invocation_follows_its_own_list_across_buffers() {
    let gpu = testing("VK_KHR_buffer_device_address bufferDeviceAddress").gpu();
    // Node `n` is in buffer `n % 2`, and leads to node `n - 1`.
    let halves = [addressed(&gpu, &[0; 40]), addressed(&gpu, &[0; 40])];
    let address_of = |node: u32| {
        let offset = u64::from(node / 2) * size_of::<Node>() as u64;
        halves[node as usize % 2].address + offset
    };
    for (half, parity) in halves.iter().zip(0..) {
        let nodes = (parity..20).step_by(2).map(|node: u32| Node {
            next: node.checked_sub(1).map_or(0, address_of),
            value: node * node,
            visits: 0,
        });
        half.buffer.write(&Vec::from_iter(nodes));
    }
    let heads = gpu.buffer(&Vec::from_iter((0..20).map(address_of)));
    let code = glsl::compute(
        "#extension GL_EXT_buffer_reference : require
        #extension GL_EXT_buffer_reference_uvec2 : require
        layout(local_size_x = 20) in;
        layout(buffer_reference) buffer Node;
        layout(buffer_reference, buffer_reference_align = 16) buffer Node { Node next; uint value, visits; };
        layout(binding = 0) buffer Sums { uint sums[]; };
        layout(binding = 1) buffer Heads { Node heads[]; };
        void main() {
            for (Node node = heads[gl_LocalInvocationIndex]; uvec2(node) != uvec2(0); node = node.next) {
                sums[gl_LocalInvocationIndex] += node.value;
                atomicAdd(node.visits, 1);
            }
        }",
    );
    let sums: Vec<u32> = compute(&gpu, &code, 20, &[Resource::Storage(heads)]);
    for node in 0..20 {
        let sum_of_squares = node * (node + 1) * (2 * node + 1) / 6;
        assert_eq!(sums[node] as usize, sum_of_squares);
        let nodes = halves[node % 2].buffer.read::<Node>();
        assert_eq!(nodes[node / 2].visits as usize, 20 - node);
    }
}

#[test]
fn a_fragment_shader_does_arithmetic_on_a_pushed_address() {
    let gpu = testing("bufferDeviceAddress shaderInt64").gpu();
    let start = addressed(&gpu, &Vec::from_iter(100..164)).address;
    let pass = colour_pass(&gpu, RGBA32F);
    let graphics = full_screen(
        &pass,
        "#extension GL_EXT_buffer_reference : require
        #extension GL_ARB_gpu_shader_int64 : require
        layout(buffer_reference, buffer_reference_align = 4) readonly buffer Words { uint words[]; };
        layout(push_constant) uniform P { uint64_t last_row; };
        void main() { result = vec4(Words(last_row - 32 * uint64_t(gl_FragCoord.y)).words[int(gl_FragCoord.x)]); }",
    );
    let program = gpu.program(&graphics);
    render(&gpu, &pass, &program, |cmd| {
        cmd.push(&program, &(start + 7 * 32));
        cmd.draw(0..3);
    });
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
        [(100 + (7 - y) * 8 + x) as f32; 4]
    });
}
