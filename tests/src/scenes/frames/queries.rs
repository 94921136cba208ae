//! Occlusion culling: a query for the bounding box of each object, tested against a row of pillars.

use std::rc::Rc;

use ash::vk;
use fastrand::Rng;
use glam::{Mat4, Vec3};

use super::cube;
use crate::mesh::{Mesh, camera};
use crate::scenes::crowds::vertex_shader;
use crate::scenes::meshes::{PLAIN_MATERIAL, color_pass, lit_fragment, mesh_graphics};
use crate::scenes::{Scale, Workload, time};
use crate::{Buffer, Gpu, Pass, Program, Recorder, Resource, glsl};

const PLACES: &str = "
    layout(binding = 0) readonly buffer Places { mat4 places[]; };
    mat4 model() { return places[gl_InstanceIndex]; }";

/// Green for a box that was seen, and red for one that was not.
const VERDICT: &str = "
    layout(binding = 1) readonly buffer Results { uint samples[]; };
    layout(location = 3) flat in int instance;
    vec3 albedo() { return samples[instance] > 0 ? vec3(0.2, 0.9, 0.3) : vec3(0.6, 0.1, 0.1); }
    float sunlight() { return 1.0; }";

const PILLARS: u32 = 5;

fn pillar(index: u32) -> Mat4 {
    let centre = Vec3::X * (index as f32 - 2.0) * 1.1;
    Mat4::from_translation(centre) * Mat4::from_scale(Vec3::new(0.33, 2.0, 0.1))
}

/// Every box is in view, and farther away than the pillars.
fn boxes(count: u32) -> Vec<Mat4> {
    let mut random = Rng::with_seed(3);
    let mut signed = || random.f32() * 2.0 - 1.0;
    let mut places = Vec::new();
    for _ in 0..count {
        let centre = Vec3::new(2.9 * signed(), 1.6 * signed(), signed() - 1.8);
        let turn = Mat4::from_rotation_y(signed());
        places.push(Mat4::from_translation(centre) * turn * Mat4::from_scale(Vec3::splat(0.04)));
    }
    places
}

/// The leftmost and the rightmost normalised coordinate of the cube under `transform`.
fn span(transform: Mat4) -> [f32; 2] {
    let mut left = f32::MAX;
    let mut right = f32::MIN;
    for corner in 0..8 {
        let signs = [1, 2, 4].map(|bit| if corner & bit == 0 { -1.0 } else { 1.0 });
        let x = transform.project_point3(signs.into()).x;
        left = left.min(x);
        right = right.max(x);
    }
    [left, right]
}

/// `None` if the answer hangs on the pixels at a pillar's edge.
fn is_visible(view: Mat4, place: Mat4) -> Option<bool> {
    const MARGIN: f32 = 0.02;
    let [left, right] = span(view * place);
    for index in 0..PILLARS {
        let [start, end] = span(view * pillar(index));
        if left > start + MARGIN && right < end - MARGIN {
            return Some(false);
        }
        if left > start - MARGIN && right < end + MARGIN {
            return None;
        }
    }
    Some(true)
}

struct Culling {
    view: Mat4,
    cube: Mesh,
    pool: vk::QueryPool,
    results: Buffer,
    /// One for each box.
    expected: Vec<Option<bool>>,
    testing: Pass,
    showing: Pass,
    occluder: Program,
    probe: Program,
    verdict: Program,
}

impl Culling {
    fn bind(&self, cmd: &Recorder, program: &Program) {
        cmd.bind(program);
        cmd.push(program, &self.view);
        self.cube.bind(cmd);
    }

    fn record(&self, cmd: &Recorder) {
        let device = &cmd.gpu.device;
        let count = self.expected.len() as u32;
        // SAFETY: the command buffer is recording, outside a pass.
        unsafe { device.cmd_reset_query_pool(cmd.raw, self.pool, 0, count) };
        cmd.render(&self.testing, || {
            self.bind(cmd, &self.occluder);
            self.cube.draw_bound(cmd, count..count + PILLARS);
            self.bind(cmd, &self.probe);
            for query in 0..count {
                // SAFETY: the query was reset above, and no other is active.
                unsafe { device.cmd_begin_query(cmd.raw, self.pool, query, Default::default()) };
                self.cube.draw_bound(cmd, query..query + 1);
                // SAFETY: the query is active.
                unsafe { device.cmd_end_query(cmd.raw, self.pool, query) };
            }
        });
    }

    /// Paints every box over the pillars, in the colour of its query's result. That is no part of a frame's time.
    fn record_verdicts(&self, cmd: &Recorder) {
        let device = &cmd.gpu.device;
        let count = self.expected.len() as u32;
        let wait = vk::QueryResultFlags::WAIT;
        let results = self.results.raw;
        // SAFETY: every query has ended, and the buffer has a word for each.
        unsafe {
            device.cmd_copy_query_pool_results(cmd.raw, self.pool, 0, count, results, 0, 4, wait);
        };
        cmd.barrier();
        cmd.render(&self.showing, || {
            self.bind(cmd, &self.verdict);
            self.cube.draw_bound(cmd, 0..count);
        });
    }

    fn check_results(&self, gpu: &Gpu) {
        let mut samples = vec![0_u32; self.expected.len()];
        let wait = vk::QueryResultFlags::WAIT;
        // SAFETY: every query has been submitted, and has a word in `samples`.
        unsafe {
            gpu.device
                .get_query_pool_results(self.pool, 0, &mut samples, wait)
        }
        .unwrap();
        for (query, expected) in self.expected.iter().enumerate() {
            if let Some(is_visible) = *expected {
                assert_eq!(samples[query] > 0, is_visible, "query {query}");
            }
        }
    }
}

pub fn occlusion(gpu: &Gpu, scale: Scale) -> Workload {
    let count = scale.count(1000);
    let view = camera(Vec3::Z * 4.8, Vec3::ZERO, scale.size());
    let mut places = boxes(count);
    let expected = places
        .iter()
        .map(|&place| is_visible(view, place))
        .collect();
    places.extend((0..PILLARS).map(pillar));
    let results = gpu.zeroed_words(count as usize);
    let set = gpu.descriptors(&[gpu.buffer(&places), results].map(Resource::Storage));
    let testing = color_pass(gpu, scale, 1);
    let showing = Pass {
        clear_color: None,
        ..Pass::new(&testing.colors, None)
    };
    let graphics = |pass: &Pass, fragment: glsl::Spirv| {
        let mut graphics = mesh_graphics(pass, vertex_shader(PLACES), Some(fragment));
        graphics.sets = vec![set];
        graphics
    };
    let mut probe = graphics(&testing, glsl::fragment("void main() {}"));
    probe.state.depth_write = false;
    probe.state.blend[0].color_write_mask = vk::ColorComponentFlags::empty();
    let pool = gpu.create(
        &vk::QueryPoolCreateInfo::default()
            .query_type(vk::QueryType::OCCLUSION)
            .query_count(count),
        ash::Device::create_query_pool,
        ash::Device::destroy_query_pool,
    );
    let target = testing.colors[0];
    let culling = Rc::new(Culling {
        view,
        cube: cube(gpu),
        pool,
        results,
        expected,
        occluder: gpu.program(&graphics(&testing, lit_fragment(PLAIN_MATERIAL))),
        probe: gpu.program(&probe),
        verdict: gpu.program(&graphics(&showing, lit_fragment(VERDICT))),
        testing,
        showing,
    });
    let shown = Rc::clone(&culling);
    let picture = move |gpu: &Gpu| {
        gpu.run(|cmd| shown.record_verdicts(cmd));
        gpu.picture(target)
    };
    let frame = move |gpu: &Gpu| {
        time(|| {
            gpu.run(|cmd| culling.record(cmd));
            culling.check_results(gpu);
        })
    };
    Workload {
        frame: Box::new(frame),
        picture: Box::new(picture),
    }
}
