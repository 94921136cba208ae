//! Device addresses reach every byte of the largest buffer, from anywhere in it.

use ash::vk;
use scoria_tests::{Buffer, Feature, Gpu, Resource, glsl};

use crate::support::gpu;

/// Only the pages that a test touches take memory.
const SIZE: u64 = 4000 << 20;

const FEATURES: &[Feature] = &[Feature::DeviceAddresses, Feature::EveryWidth];

const DECLARATIONS: &str = "#extension GL_EXT_buffer_reference : require
    #extension GL_EXT_shader_explicit_arithmetic_types : require
    layout(local_size_x = 1) in;
    layout(buffer_reference, buffer_reference_align = 4) buffer Words { uint words[]; };
    layout(buffer_reference, buffer_reference_align = 1) buffer Bytes { uint8_t bytes[]; };
    layout(buffer_reference, buffer_reference_align = 4) buffer Rows { uint cells[][1000]; };
    layout(buffer_reference, buffer_reference_align = 4) buffer Word { uint word; };
    struct Job { uint64_t base; int64_t distance; };
    layout(binding = 0) buffer Jobs { Job jobs[]; };
    layout(binding = 1) buffer Results { uint results[]; };";

/// Two offsets into the buffer.
#[derive(Clone, Copy)]
struct Route {
    from: u64,
    to: u64,
}

fn word_at(gpu: &Gpu, buffer: Buffer, offset: u64) -> u32 {
    let staging = gpu.zeroed_words(1);
    gpu.run(|cmd| cmd.copy_buffer(buffer, offset..offset + 4, staging, 0));
    staging.read::<u32>()[0]
}

/// Each invocation goes from `base` by `distance` bytes. `statement` sets its `result` to what is there, and adds one
/// to that. It runs with all invocations in one subgroup, and with one each, where addresses are uniform.
fn assert_reaches(statement: &str, routes: &[Route]) {
    let gpu = gpu(FEATURES);
    let buffer = gpu.uninitialised_buffer_for(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS, SIZE);
    let job = |&Route { from, to }| [gpu.address(buffer) + from, to.wrapping_sub(from)];
    let jobs = Vec::from_iter(routes.iter().map(job));
    let results = gpu.zeroed_words(routes.len());
    let set = gpu.descriptors(&[
        Resource::Storage(gpu.buffer(&jobs)),
        Resource::Storage(results),
    ]);
    let count = routes.len() as u32;
    for (size, index) in [(count, "gl_LocalInvocationIndex"), (1, "gl_WorkGroupID.x")] {
        let source = format!(
            "{}
            void main() {{
                uint64_t base = jobs[{index}].base;
                int64_t distance = jobs[{index}].distance;
                uint result;
                {statement}
                results[{index}] = result;
            }}",
            DECLARATIONS.replace("local_size_x = 1", &format!("local_size_x = {size}")),
        );
        gpu.run(|cmd| {
            for (mark, &Route { to, .. }) in (10..).zip(routes) {
                cmd.fill(buffer, to..to + 4, mark);
            }
            cmd.bind(&gpu.compute_program(&glsl::compute(&source), &[set], &[]));
            cmd.dispatch([count / size, 1, 1]);
        });
        assert_eq!(
            results.read::<u32>(),
            Vec::from_iter(10..10 + count),
            "{statement}"
        );
        for (mark, &Route { to, .. }) in (10..).zip(routes) {
            assert_eq!(word_at(&gpu, buffer, to), mark + 1, "{statement} at {to}");
        }
    }
}

/// Starts in each quarter of a gibibyte, so that wherever the buffer lies, some sums pass 2³².
fn forward_routes() -> Vec<Route> {
    let mut routes = Vec::from_iter((0..4).map(|quarter| (quarter << 28, SIZE - 4 - 64 * quarter)));
    routes.extend([
        (0, 0),
        (0, (1 << 30) - 4),
        (16, 1 << 30),
        (0, 1 << 31),
        (4, 3 << 30),
        (0, 4_000_000_000),
    ]);
    routes
        .into_iter()
        .map(|(from, to)| Route { from, to })
        .collect()
}

#[test]
fn by_an_index_into_an_array() {
    for statement in [
        "result = Words(base).words[uint(distance / 4)]++;",
        "result = Words(base).words[int(distance / 4)]++;",
        "result = atomicAdd(Words(base).words[uint(distance / 4)], 1);",
        "uint i = uint(distance / 4); result = Rows(base).cells[i / 1000][i % 1000]++;",
        "result = Bytes(base).bytes[uint(distance)]; Bytes(base).bytes[uint(distance)] = uint8_t(result + 1);",
        "result = Word(base + uint64_t(distance)).word++;",
    ] {
        assert_reaches(statement, &forward_routes());
    }
}

#[test]
fn by_a_constant_index() {
    let routes = [0, 1 << 27].map(|from| Route {
        from,
        to: from + 4_000_000_000,
    });
    assert_reaches("result = Words(base).words[1000000000]++;", &routes);
}

/// GPUs allow this, and programs rely on it.
#[test]
fn by_a_negative_index() {
    let mut routes = Vec::new();
    for (word, forward) in (0..).zip(forward_routes()) {
        routes.push(Route {
            from: forward.to,
            to: 4 * word,
        });
    }
    assert_reaches("result = Words(base).words[int(distance / 4)]++;", &routes);
}
