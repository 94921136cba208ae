//! The textbook compute kernels.

use ash::vk;

use crate::{Gpu, ImageDesc, RGBA8, Resource, glsl};

use super::{Scale, Workload, grey_picture};

const MATRIX_PRODUCT: &str = "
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

pub fn matrix_product(gpu: &Gpu, scale: Scale) -> Workload {
    let mut random = fastrand::Rng::with_seed(1);
    let order = scale.side(512).next_multiple_of(16);
    let mut matrix = || {
        gpu.buffer(&Vec::from_iter(
            (0..order * order).map(|_| random.f32() - 0.5),
        ))
    };
    let product = gpu.zeroed_words((order * order) as usize);
    let set = gpu.descriptors(&[matrix(), matrix(), product].map(Resource::Storage));
    let program = gpu.compute_program(&glsl::compute(MATRIX_PRODUCT), &[set], &[]);
    Workload::new(
        move |cmd| {
            cmd.bind(&program);
            cmd.push(&program, &order);
            cmd.dispatch([order / 16, order / 16, 1]);
        },
        // The entries have a standard deviation of about 2.
        move |_| {
            grey_picture(
                [order; 2],
                product
                    .read::<f32>()
                    .into_iter()
                    .map(|entry| 0.5 + entry / 8.0),
            )
        },
    )
}

const BLUR: &str = "
    layout(local_size_x = 16, local_size_y = 8) in;
    layout(push_constant) uniform Pass { ivec2 direction; };
    layout(binding = 0, rgba8) uniform readonly image2D source;
    layout(binding = 1, rgba8) uniform writeonly image2D target;
    void main() {
        const float weights[9] = float[](0.104, 0.1, 0.092, 0.078, 0.063, 0.047, 0.033, 0.022, 0.013);
        ivec2 pixel = ivec2(gl_GlobalInvocationID.xy), size = imageSize(source);
        if (any(greaterThanEqual(pixel, size))) return;
        vec4 sum = vec4(0.0);
        for (int tap = -8; tap <= 8; tap++)
            sum += weights[abs(tap)] * imageLoad(source, clamp(pixel + tap * direction, ivec2(0), size - 1));
        imageStore(target, pixel, sum);
    }";

pub fn blur(gpu: &Gpu, scale: Scale) -> Workload {
    let [width, height] = scale.size();
    let desc = ImageDesc {
        usage: vk::ImageUsageFlags::STORAGE,
        ..ImageDesc::texture(RGBA8, [width, height])
    };
    let chequer = |index: u32| {
        let [red, green, blue] = [20, 50, 130]
            .map(|cell| ((index % width / cell + index / width / cell) % 2 * 255) as u8);
        [red, green, blue, 255]
    };
    let images = [
        gpu.texture(desc, &Vec::from_iter((0..width * height).map(chequer))),
        gpu.image(desc),
        gpu.image(desc),
    ];
    let passes = [0, 1].map(|pass| {
        let set = gpu.descriptors(&[images[pass], images[pass + 1]].map(Resource::StorageImage));
        (
            gpu.compute_program(&glsl::compute(BLUR), &[set], &[]),
            [1 - pass as i32, pass as i32],
        )
    });
    Workload::drawing_to(images[2], move |cmd| {
        for (program, direction) in &passes {
            cmd.bind(program);
            cmd.push(program, direction);
            cmd.dispatch([width.div_ceil(16), height.div_ceil(8), 1]);
        }
    })
}

const GROUP: u32 = 256;

const REDUCTION: &str = "
    layout(local_size_x = 256) in;
    layout(binding = 0) readonly buffer Values { float values[]; };
    layout(binding = 1) writeonly buffer Sums { float sums[]; };
    shared float partial[256];
    void main() {
        uint own = gl_LocalInvocationID.x, index = gl_GlobalInvocationID.x;
        partial[own] = index < values.length() ? values[index] : 0.0;
        barrier();
        for (uint stride = 128; stride > 0; stride >>= 1) {
            if (own < stride) partial[own] += partial[own + stride];
            barrier();
        }
        if (own == 0) sums[gl_WorkGroupID.x] = partial[0];
    }";

pub fn reduction(gpu: &Gpu, scale: Scale) -> Workload {
    let mut random = fastrand::Rng::with_seed(1);
    let side = scale.side(128);
    let mut count = side * side * GROUP;
    let mut buffers = vec![gpu.buffer(&Vec::from_iter((0..count).map(|_| random.f32() - 0.5)))];
    let mut steps = Vec::new();
    while count > 1 {
        count = count.div_ceil(GROUP);
        buffers.push(gpu.zeroed_words(count as usize));
        let set =
            gpu.descriptors(&[2, 1].map(|back| Resource::Storage(buffers[buffers.len() - back])));
        steps.push((
            gpu.compute_program(&glsl::compute(REDUCTION), &[set], &[]),
            count,
        ));
    }
    Workload::new(
        move |cmd| {
            for (program, groups) in &steps {
                cmd.bind(program);
                cmd.dispatch([*groups, 1, 1]);
            }
        },
        move |_| {
            // Each pixel shows a group's sum, shifted by the total.
            let total = buffers[buffers.len() - 1].read::<f32>()[0];
            grey_picture(
                [side; 2],
                buffers[1]
                    .read::<f32>()
                    .into_iter()
                    .map(|sum| (sum + total).sin() * 0.5 + 0.5),
            )
        },
    )
}

/// Blelloch's exclusive scan of each run of 512 numbers, which also leaves the run's total.
const SCAN: &str = "
    layout(local_size_x = 256) in;
    layout(binding = 0) buffer Values { uint values[]; };
    layout(binding = 1) buffer Prefixes { uint prefixes[]; };
    layout(binding = 2) buffer Totals { uint totals[]; };
    shared uint tree[512];
    void main() {
        uint own = gl_LocalInvocationID.x, first = gl_WorkGroupID.x * 512, step = 1;
        for (uint i = own; i < 512; i += 256) tree[i] = first + i < values.length() ? values[first + i] : 0;
        for (uint busy = 256; busy > 0; busy >>= 1, step <<= 1) {
            barrier();
            if (own < busy) tree[step * (2 * own + 2) - 1] += tree[step * (2 * own + 1) - 1];
        }
        if (own == 0) {
            totals[gl_WorkGroupID.x] = tree[511];
            tree[511] = 0;
        }
        for (uint busy = 1; busy < 512; busy <<= 1) {
            step >>= 1;
            barrier();
            if (own < busy) {
                uint left = step * (2 * own + 1) - 1, right = left + step, carried = tree[left];
                tree[left] = tree[right];
                tree[right] += carried;
            }
        }
        barrier();
        for (uint i = own; i < 512; i += 256) if (first + i < prefixes.length()) prefixes[first + i] = tree[i];
    }";

const ADD_OFFSETS: &str = "
    layout(local_size_x = 256) in;
    layout(binding = 0) buffer Prefixes { uint prefixes[]; };
    layout(binding = 1) readonly buffer Offsets { uint offsets[]; };
    layout(binding = 2) readonly buffer Totals { uint totals[]; };
    void main() {
        uint run = gl_WorkGroupID.x / 2, offset = offsets[run];
        for (uint earlier = 0; earlier < run / 512; earlier++) offset += totals[earlier];
        prefixes[gl_GlobalInvocationID.x] += offset;
    }";

pub fn scan(gpu: &Gpu, scale: Scale) -> Workload {
    let mut random = fastrand::Rng::with_seed(1);
    let runs = scale.count(4096);
    let values = gpu.buffer(&Vec::from_iter((0..runs * 512).map(|_| random.u32(..4))));
    let [prefixes, totals, offsets, grand_totals] =
        [runs * 512, runs, runs, runs.div_ceil(512)].map(|count| gpu.zeroed_words(count as usize));
    let steps = [
        (SCAN, [values, prefixes, totals], runs),
        (SCAN, [totals, offsets, grand_totals], runs.div_ceil(512)),
        (ADD_OFFSETS, [prefixes, offsets, grand_totals], 2 * runs),
    ]
    .map(|(shader, buffers, groups)| {
        (
            gpu.compute_program(
                &glsl::compute(shader),
                &[gpu.descriptors(&buffers.map(Resource::Storage))],
                &[],
            ),
            groups,
        )
    });
    Workload::new(
        move |cmd| {
            for (program, groups) in &steps {
                cmd.bind(program);
                cmd.dispatch([*groups, 1, 1]);
            }
        },
        move |_| {
            grey_picture(
                [512, runs],
                prefixes
                    .read::<u32>()
                    .into_iter()
                    .map(|sum| (sum * 37 % 256) as f32 / 255.0),
            )
        },
    )
}
