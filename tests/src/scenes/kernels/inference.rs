//! The products and convolutions of neural networks.

use fastrand::Rng;

use super::{Launch, products_picture};
use crate::scenes::compute::random_floats;
use crate::scenes::{Scale, Workload};
use crate::{Buffer, Gpu};

/// The half next to `value` towards zero. `value` must be in range, and becomes zero if it would be subnormal.
fn to_half(value: f32) -> u16 {
    let sign = u16::from(value < 0.0) << 15;
    let magnitude = value.abs().to_bits() >> 13;
    let rebiased = magnitude.saturating_sub((127 - 15) << 10) as u16;
    if rebiased < 1 << 10 {
        return 0;
    }
    sign | rebiased
}

/// The value of a finite half.
fn from_half(half: u16) -> f32 {
    let sign = u32::from(half >> 15) << 31;
    let magnitude = u32::from(half & 0x7fff) << 13;
    f32::from_bits(sign | magnitude) * 2.0_f32.powi(127 - 15)
}

/// Random halves from minus a half to a half.
fn random_halves(gpu: &Gpu, random: &mut Rng, count: u32) -> Buffer {
    let values: Vec<u16> = (0..count).map(|_| to_half(random.f32() - 0.5)).collect();
    gpu.buffer(&values)
}

fn gemm(
    gpu: &Gpu,
    scale: Scale,
    number: &str,
    random_numbers: fn(&Gpu, &mut Rng, u32) -> Buffer,
) -> Workload {
    let mut random = Rng::with_seed(1);
    let blocks = scale.side(12);
    let order = blocks * 64;
    let left = random_numbers(gpu, &mut random, order * order);
    let right = random_numbers(gpu, &mut random, order * order);
    let product = gpu.zeroed_words((order * order) as usize);
    let body = include_str!("shaders/gemm.comp");
    let shader = format!("#define NUMBER {number}\n{body}");
    let buffers = [left, right, product];
    Launch::new(gpu, &shader, buffers, &[order], [blocks, blocks, 1])
        .showing(move || products_picture([order; 2], product.read(), order))
}

pub fn gemm_f32(gpu: &Gpu, scale: Scale) -> Workload {
    gemm(gpu, scale, "float", random_floats)
}

pub fn gemm_f16(gpu: &Gpu, scale: Scale) -> Workload {
    gemm(gpu, scale, "float16_t", random_halves)
}

/// Random blocks of a half scale and 32 bytes, which together stand for `count` numbers.
fn random_blocks(gpu: &Gpu, random: &mut Rng, count: u32) -> Buffer {
    let mut bytes = Vec::new();
    for _ in 0..count / 32 {
        let scale = (0.5 + random.f32()) / 256.0;
        let mut weights = [0; 32];
        random.fill(&mut weights);
        bytes.extend(to_half(scale).to_le_bytes());
        bytes.extend(weights);
    }
    gpu.buffer(&bytes)
}

fn matvec(
    gpu: &Gpu,
    scale: Scale,
    body: &str,
    random_matrix: fn(&Gpu, &mut Rng, u32) -> Buffer,
) -> Workload {
    const COLUMNS: u32 = 4096;
    const VECTORS: u32 = 4;
    let mut random = Rng::with_seed(1);
    let side = scale.side(64);
    let rows = side * side;
    let matrix = random_matrix(gpu, &mut random, rows * COLUMNS);
    let vectors = random_floats(gpu, &mut random, VECTORS * COLUMNS);
    let products = gpu.zeroed_words((VECTORS * rows) as usize);
    let shader = [body, include_str!("shaders/row_sum.glsl")].concat();
    let buffers = [matrix, vectors, products];
    Launch::new(gpu, &shader, buffers, &[COLUMNS], [rows, VECTORS, 1])
        .showing(move || products_picture([side, VECTORS * side], products.read(), COLUMNS))
}

pub fn matvec_f16(gpu: &Gpu, scale: Scale) -> Workload {
    let shader = include_str!("shaders/matvec_f16.comp");
    matvec(gpu, scale, shader, random_halves)
}

pub fn matvec_q8(gpu: &Gpu, scale: Scale) -> Workload {
    let shader = include_str!("shaders/matvec_q8.comp");
    matvec(gpu, scale, shader, random_blocks)
}

pub fn convolution(gpu: &Gpu, scale: Scale) -> Workload {
    const CHANNELS: u32 = 32;
    const PACKS: u32 = CHANNELS / 4;
    let mut random = Rng::with_seed(1);
    let side = scale.side(128);
    let inputs = random_halves(gpu, &mut random, CHANNELS * (side + 2).pow(2));
    let weights = random_halves(gpu, &mut random, CHANNELS * CHANNELS * 9);
    let biases = random_halves(gpu, &mut random, CHANNELS);
    let outputs = gpu.buffer(&vec![0_u16; (CHANNELS * side * side) as usize]);
    let buffers = [inputs, weights, biases, outputs];
    let shader = include_str!("shaders/convolution.comp");
    let groups = [side.div_ceil(8), side.div_ceil(8), PACKS];
    Launch::new(gpu, shader, buffers, &[side, PACKS], groups).showing(move || {
        let sums = outputs.read().into_iter().map(from_half).collect();
        products_picture([4 * side, PACKS * side], sums, CHANNELS * 9)
    })
}
