//! The textbook tiled matrix product.

use scoria_tests::{Gpu, Resource, glsl};

use super::{Workload, grey_picture};

const ORDER: u32 = 512;

const SHADER: &str = "
    layout(local_size_x = 16, local_size_y = 16) in;
    layout(push_constant) uniform Size { uint order; };
    layout(binding = 0) readonly buffer Left { float left[]; };
    layout(binding = 1) readonly buffer Right { float right[]; };
    layout(binding = 2) writeonly buffer Product { float product[]; };
    shared float left_tile[16][16], right_tile[16][16];
    void main() {
        uvec2 local = gl_LocalInvocationID.xy, global = gl_GlobalInvocationID.xy;
        float sum = 0.0;
        for (uint start = 0; start < order; start += 16) {
            left_tile[local.y][local.x] = left[global.y * order + start + local.x];
            right_tile[local.y][local.x] = right[(start + local.y) * order + global.x];
            barrier();
            for (uint k = 0; k < 16; k++) sum += left_tile[local.y][k] * right_tile[k][local.x];
            barrier();
        }
        product[global.y * order + global.x] = sum;
    }";

pub fn matrix_product(gpu: &Gpu) -> Workload {
    let mut random = fastrand::Rng::with_seed(1);
    let mut matrix = || gpu.buffer(&Vec::from_iter((0..ORDER * ORDER).map(|_| random.f32() - 0.5)));
    let product = gpu.zeroed_words((ORDER * ORDER) as usize);
    let set = gpu.descriptors(&[matrix(), matrix(), product].map(Resource::Storage));
    let program = gpu.compute_program(&glsl::compute(SHADER), &[set], &[]);
    Workload::new(
        move |cmd| {
            cmd.bind(&program);
            cmd.push(&program, &ORDER);
            cmd.dispatch([ORDER / 16, ORDER / 16, 1]);
        },
        // The entries have a standard deviation of about 2.
        move |_| grey_picture([ORDER; 2], product.read::<f32>().into_iter().map(|entry| 0.5 + entry / 8.0)),
    )
}
