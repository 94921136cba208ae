//! Random passes of draws, clears and queries, against a model that takes each pixel in turn.

use ash::vk::{self, CompareOp, Format};
use fastrand::Rng;
use scoria_tests::{Feature, Gpu, Pass, Program, RGBA8, Recorder, glsl};

use crate::support::{assert_pixels, contains, full_screen, gpu, pixels, rectangle, seeds};

const SIZE: [u32; 2] = [200, 130];
const STEPS: u32 = 30;
const PASSES: u32 = 2;
const OPS: [CompareOp; 4] = [
    CompareOp::LESS,
    CompareOp::LESS_OR_EQUAL,
    CompareOp::GREATER,
    CompareOp::GREATER_OR_EQUAL,
];
const PUSHED: &str = "layout(push_constant) uniform P { vec3 plane; uint colour; };";

#[derive(Clone, Copy)]
enum Action {
    Draw { op: CompareOp, writes: bool },
    ClearColour,
    ClearDepth,
}

struct Step {
    action: Action,
    area: vk::Rect2D,
    /// The slopes along x and y, and the depth at the origin.
    plane: [f32; 3],
    colour: [u8; 4],
}

impl Step {
    /// Its depths differ from those of any other `number` by far more than rounding.
    fn random(random: &mut Rng, number: u32) -> Step {
        let action = match random.u32(..10) {
            0 => Action::ClearColour,
            1 => Action::ClearDepth,
            _ => Action::Draw {
                op: OPS[random.usize(..OPS.len())],
                writes: random.u32(..4) > 0,
            },
        };
        let [x, y] = SIZE.map(|side| random.u32(..side / 2) * random.u32(..2));
        let [width, height] =
            [SIZE[0] - x, SIZE[1] - y].map(|room| room.min(random.u32(1..2 * room)));
        let [across, down] = [(); 2].map(|()| random.i32(-1..=1) as f32 / 2048.0);
        let base = random.u32(1600..2400) as f32 + (number + 1) as f32 / 64.0;
        Step {
            action,
            area: rectangle(x, y, width, height),
            plane: [across, down, base / 4096.0],
            colour: random.u32(..).to_le_bytes(),
        }
    }

    fn program(&self, gpu: &Gpu, pass: &Pass) -> Option<Program> {
        let Action::Draw { op, writes } = self.action else {
            return None;
        };
        let fragment = format!("{PUSHED} void main() {{ result = unpackUnorm4x8(colour); }}");
        let mut graphics = full_screen(pass, &fragment);
        let [width, height] = SIZE;
        graphics.vertex = glsl::vertex(&format!(
            "{PUSHED} layout(location = 0) out vec2 uv;
            void main() {{
                uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
                gl_Position = vec4(uv * 2.0 - 1.0, dot(plane, vec3(uv * vec2({width}, {height}), 1)), 1);
            }}"
        ));
        graphics.state.scissor = self.area;
        graphics.state.depth_test = Some(op);
        graphics.state.depth_write = writes;
        Some(gpu.program(&graphics))
    }

    fn record(&self, cmd: &Recorder, program: Option<&Program>) {
        if let Some(program) = program {
            let [across, down, base] = self.plane.map(f32::to_bits);
            cmd.bind(program);
            cmd.push(
                program,
                &[across, down, base, u32::from_le_bytes(self.colour)],
            );
            cmd.draw(0..3);
            return;
        }
        let mut what = vk::ClearAttachment::default();
        if let Action::ClearDepth = self.action {
            what.aspect_mask = vk::ImageAspectFlags::DEPTH;
            what.clear_value.color.float32 = [self.plane[2], 0.0, 0.0, 0.0];
        } else {
            what.aspect_mask = vk::ImageAspectFlags::COLOR;
            what.clear_value.color.float32 = self.colour.map(|byte| f32::from(byte) / 255.0);
        }
        let place = vk::ClearRect::default().rect(self.area).layer_count(1);
        // SAFETY: the rectangle lies inside the render area.
        unsafe {
            cmd.gpu
                .device
                .cmd_clear_attachments(cmd.raw, &[what], &[place]);
        };
    }

    /// Returns how many samples pass.
    fn apply(&self, model: &mut [([u8; 4], f64)]) -> u64 {
        let [across, down, base] = self.plane.map(f64::from);
        let mut passed = 0;
        for ((x, y), (colour, stored)) in pixels(SIZE).zip(model) {
            let depth = base + across * (f64::from(x) + 0.5) + down * (f64::from(y) + 0.5);
            match self.action {
                _ if !contains(self.area, x, y) => {}
                Action::ClearColour => *colour = self.colour,
                Action::ClearDepth => *stored = base,
                Action::Draw { op, writes } if (depth < *stored) == OPS[..2].contains(&op) => {
                    passed += 1;
                    *colour = self.colour;
                    *stored = if writes { depth } else { *stored };
                }
                Action::Draw { .. } => {}
            }
        }
        passed
    }
}

/// Runs the steps in one pass, with a query around each, and returns the counts.
fn render(gpu: &Gpu, pass: &Pass, steps: &[Step]) -> Vec<u64> {
    let device = &gpu.device;
    let info = vk::QueryPoolCreateInfo::default()
        .query_type(vk::QueryType::OCCLUSION)
        .query_count(STEPS);
    let pool = gpu.create(
        &info,
        ash::Device::create_query_pool,
        ash::Device::destroy_query_pool,
    );
    let programs = Vec::from_iter(steps.iter().map(|step| step.program(gpu, pass)));
    gpu.run(|cmd| {
        // SAFETY: the queries exist, and no pass is under way.
        unsafe { device.cmd_reset_query_pool(cmd.raw, pool, 0, STEPS) };
        cmd.render(pass, || {
            for ((step, program), query) in steps.iter().zip(&programs).zip(0..) {
                // SAFETY: the query is reset, and none is active.
                unsafe {
                    device.cmd_begin_query(cmd.raw, pool, query, vk::QueryControlFlags::PRECISE);
                };
                step.record(cmd, program.as_ref());
                // SAFETY: the query is active.
                unsafe { device.cmd_end_query(cmd.raw, pool, query) };
            }
        });
    });
    let mut counts = vec![0_u64; steps.len()];
    // SAFETY: the device is idle, and each result has 64 bits.
    unsafe { device.get_query_pool_results(pool, 0, &mut counts, vk::QueryResultFlags::TYPE_64) }
        .unwrap();
    counts
}

#[test]
fn every_draw_sees_what_came_before_it_and_has_its_own_count() {
    let gpu = gpu(&[Feature::PreciseOcclusion]);
    for seed in seeds(0..4) {
        let mut random = Rng::with_seed(seed);
        let format = [Format::D32_SFLOAT, Format::X8_D24_UNORM_PACK32][seed as usize % 2];
        let colour = gpu.attachment(RGBA8, SIZE);
        let mut pass = Pass::new(&[colour], Some(gpu.attachment(format, SIZE)));
        pass.clear_depth_stencil = Some((0.5, 0));
        let mut model = vec![([0; 4], 0.5); (SIZE[0] * SIZE[1]) as usize];
        for first in (0..PASSES).map(|index| index * STEPS) {
            let numbers = first..first + STEPS;
            let steps = Vec::from_iter(numbers.map(|number| Step::random(&mut random, number)));
            let expected = Vec::from_iter(steps.iter().map(|step| step.apply(&mut model)));
            assert_eq!(render(&gpu, &pass, &steps), expected, "seed {seed}");
            assert_pixels(&gpu.read(colour), SIZE, |x, y| {
                model[(y * SIZE[0] + x) as usize].0
            });
            pass.clear_color = None;
            pass.clear_depth_stencil = None;
        }
    }
}
