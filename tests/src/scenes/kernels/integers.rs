//! Kernels that count, hash and search.

use fastrand::Rng;
use glam::Vec3;

use super::{Launch, exact_picture};
use crate::Gpu;
use crate::scenes::{Scale, Workload};

pub fn histogram(gpu: &Gpu, scale: Scale) -> Workload {
    const PIXELS_PER_GROUP: u32 = 256 * 32;
    /// Four rows for brightness, then 64 for colour.
    const BINS: [u32; 2] = [64, 4 + 64];
    let mut random = Rng::with_seed(1);
    let groups = scale.count(1024);
    let mut pixels = Vec::new();
    for _ in 0..groups * PIXELS_PER_GROUP {
        // Middle tones are the commonest, as in a photograph.
        let mut channel = || random.u8(..128) + random.u8(..=128);
        pixels.push([channel(), channel(), channel(), 255]);
    }
    let counts = gpu.zeroed_words((BINS[0] * BINS[1]) as usize);
    let buffers = [gpu.buffer(&pixels), counts];
    let shader = include_str!("shaders/histogram.comp");
    Launch::new(gpu, shader, buffers, &[], [groups, 1, 1])
        .accumulating(counts, move || exact_picture(BINS, counts.read()))
}

pub fn hash64(gpu: &Gpu, scale: Scale) -> Workload {
    const MODULUS: u64 = 1_000_000_000_039;
    const HASH_COUNT: u64 = 32;
    let mut random = Rng::with_seed(1);
    let side = scale.side(768);
    let count = side * side;
    let keys: Vec<u64> = (0..count).map(|_| random.u64(..)).collect();
    let digests = gpu.zeroed_words(2 * count as usize);
    let buffers = [gpu.buffer(&keys), digests];
    let shader = include_str!("shaders/hash64.comp");
    let groups = [count.div_ceil(64), 1, 1];
    Launch::new(
        gpu,
        shader,
        buffers,
        bytemuck::cast_slice(&[MODULUS, HASH_COUNT]),
        groups,
    )
    .showing(move || exact_picture([2 * side, side], digests.read()))
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Node {
    low: Vec3,
    left: u32,
    high: Vec3,
    right: u32,
}

/// Appends a tree of boxes around `points`, split at the median of each axis in turn. Returns its root, which is last.
fn build_tree(nodes: &mut Vec<Node>, points: &mut [Vec3], axis: usize) -> u32 {
    let mut node = Node {
        low: points[0],
        left: 0,
        high: points[0],
        right: 0,
    };
    if points.len() > 1 {
        points.sort_by(|a, b| a[axis].total_cmp(&b[axis]));
        let (lower, upper) = points.split_at_mut(points.len() / 2);
        node.left = build_tree(nodes, lower, (axis + 1) % 3);
        node.right = build_tree(nodes, upper, (axis + 1) % 3);
        for child in [node.left, node.right] {
            node.low = node.low.min(nodes[child as usize].low);
            node.high = node.high.max(nodes[child as usize].high);
        }
    }
    nodes.push(node);
    nodes.len() as u32 - 1
}

pub fn tree(gpu: &Gpu, scale: Scale) -> Workload {
    /// A query finds about five points.
    const RADIUS: f32 = 0.042;
    let mut random = Rng::with_seed(1);
    let mut point = || Vec3::new(random.f32(), random.f32(), random.f32());
    let mut points: Vec<_> = (0..16_384).map(|_| point()).collect();
    let mut nodes = Vec::new();
    build_tree(&mut nodes, &mut points, 0);
    let side = scale.side(256);
    let count = side * side;
    let queries: Vec<_> = (0..count).map(|_| point().extend(0.0)).collect();
    let sums = gpu.zeroed_words(count as usize);
    let buffers = [gpu.buffer(&nodes), gpu.buffer(&queries), sums];
    let shader = include_str!("shaders/tree.comp");
    Launch::new(
        gpu,
        shader,
        buffers,
        &[RADIUS.to_bits()],
        [count.div_ceil(64), 1, 1],
    )
    .showing(move || exact_picture([side; 2], sums.read()))
}
