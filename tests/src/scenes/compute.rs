//! The textbook compute kernels.

use ash::vk;
use fastrand::Rng;

use super::{Scale, Workload, grey_picture};
use crate::{Buffer, Gpu, ImageDesc, Program, RGBA8, Recorder, Resource, glsl};

/// Random numbers from minus a half to a half.
pub fn random_floats(gpu: &Gpu, random: &mut Rng, count: u32) -> Buffer {
    let values: Vec<f32> = (0..count).map(|_| random.f32() - 0.5).collect();
    gpu.buffer(&values)
}

/// A program with `resources[n]` at binding `n`.
pub fn program(gpu: &Gpu, shader: &str, resources: &[Resource]) -> Program {
    let set = gpu.descriptors(resources);
    gpu.compute_program(&glsl::compute(shader), &[set], &[])
}

/// One dispatch of a row of workgroups.
struct Step {
    program: Program,
    groups: u32,
}

impl Step {
    fn new<const N: usize>(gpu: &Gpu, shader: &str, buffers: [Buffer; N], groups: u32) -> Step {
        Step {
            program: program(gpu, shader, &buffers.map(Resource::Storage)),
            groups,
        }
    }
}

fn dispatch_all(cmd: &Recorder, steps: &[Step]) {
    for step in steps {
        cmd.bind(&step.program);
        cmd.dispatch([step.groups, 1, 1]);
    }
}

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
    let mut random = Rng::with_seed(1);
    let order = scale.side(512).next_multiple_of(16);
    let product = gpu.zeroed_words((order * order) as usize);
    let left = random_floats(gpu, &mut random, order * order);
    let right = random_floats(gpu, &mut random, order * order);
    let buffers = [left, right, product].map(Resource::Storage);
    let program = program(gpu, MATRIX_PRODUCT, &buffers);
    Workload::new(
        move |cmd| {
            cmd.bind(&program);
            cmd.push(&program, &order);
            cmd.dispatch([order / 16, order / 16, 1]);
        },
        // The entries have a standard deviation of about 2.
        move |_| grey_picture([order; 2], product.read::<f32>(), |entry| 0.5 + entry / 8.0),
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
        let x = index % width;
        let y = index / width;
        let channel = |cell: u32| ((x / cell + y / cell) % 2 * 255) as u8;
        [channel(20), channel(50), channel(130), 255]
    };
    let texels: Vec<_> = (0..width * height).map(chequer).collect();
    let source = gpu.texture(desc, &texels);
    let halfway = gpu.image(desc);
    let target = gpu.image(desc);
    let across = program(gpu, BLUR, &[source, halfway].map(Resource::StorageImage));
    let down = program(gpu, BLUR, &[halfway, target].map(Resource::StorageImage));
    Workload::drawing_to(target, move |cmd| {
        for (program, direction) in [(&across, [1_i32, 0]), (&down, [0, 1])] {
            cmd.bind(program);
            cmd.push(program, &direction);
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
    let side = scale.side(128);
    let mut count = side * side * GROUP;
    let mut values = random_floats(gpu, &mut Rng::with_seed(1), count);
    let mut levels = Vec::new();
    let mut steps = Vec::new();
    while count > 1 {
        count = count.div_ceil(GROUP);
        let sums = gpu.zeroed_words(count as usize);
        steps.push(Step::new(gpu, REDUCTION, [values, sums], count));
        levels.push(sums);
        values = sums;
    }
    Workload::new(
        move |cmd| dispatch_all(cmd, &steps),
        move |_| {
            // Each pixel shows a group's sum, shifted by the total.
            let total = levels[levels.len() - 1].read::<f32>()[0];
            let sums = levels[0].read::<f32>();
            grey_picture([side; 2], sums, |sum| (sum + total).sin() * 0.5 + 0.5)
        },
    )
}

const RUN: u32 = 512;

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
    let mut random = Rng::with_seed(1);
    let runs = scale.count(4096);
    let runs_of_runs = runs.div_ceil(RUN);
    let values: Vec<u32> = (0..runs * RUN).map(|_| random.u32(..4)).collect();
    let values = gpu.buffer(&values);
    let prefixes = gpu.zeroed_words((runs * RUN) as usize);
    let totals = gpu.zeroed_words(runs as usize);
    let offsets = gpu.zeroed_words(runs as usize);
    let grand_totals = gpu.zeroed_words(runs_of_runs as usize);
    let steps = [
        Step::new(gpu, SCAN, [values, prefixes, totals], runs),
        Step::new(gpu, SCAN, [totals, offsets, grand_totals], runs_of_runs),
        Step::new(
            gpu,
            ADD_OFFSETS,
            [prefixes, offsets, grand_totals],
            2 * runs,
        ),
    ];
    Workload::new(
        move |cmd| dispatch_all(cmd, &steps),
        move |_| {
            let sums = prefixes.read::<u32>();
            grey_picture([RUN, runs], sums, |sum| (sum * 37 % 256) as f32 / 255.0)
        },
    )
}
