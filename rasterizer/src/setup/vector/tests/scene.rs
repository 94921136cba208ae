//! Random draws of mostly small triangles and lines, with many ties.

use ash::vk;
use fastrand::Rng;

use crate::setup::rules::{Kind, Point};
use crate::setup::shape::{HALF_PIXEL, PIXEL};
use crate::state::{DepthBias, GraphicsState, Target};

/// In pixels. With a power of two, every subpixel has an exact position in clip space.
const VIEWPORT_SIZE: i64 = 256;

#[derive(Clone, Copy, Debug)]
pub struct Vertex {
    pub position: Point,
    pub depth: f32,
    /// A power of two.
    pub w: f32,
    /// Of a point.
    pub size: f32,
}

impl Vertex {
    pub fn clip_position(self) -> [f32; 4] {
        let half_size = (VIEWPORT_SIZE * HALF_PIXEL) as f32;
        let [x, y] = self.position.map(|along| along as f32 / half_size - 1.0);
        [x, y, self.depth, 1.0].map(|along| along * self.w)
    }
}

pub struct Scene {
    pub kind: Kind,
    pub state: GraphicsState,
    pub target: Target,
    pub samples: u32,
    /// The vertices of each primitive. Its index is its ID.
    pub primitives: Vec<Vec<Vertex>>,
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn rectangle([x, y]: [i32; 2], [width, height]: [u32; 2]) -> vk::Rect2D {
    vk::Rect2D {
        offset: vk::Offset2D { x, y },
        extent: vk::Extent2D { width, height },
    }
}

impl Scene {
    /// With no primitives, and with no culling, bias or scissor.
    pub fn plain(kind: Kind, polygon_mode: vk::PolygonMode) -> Scene {
        // It ends inside a tile, and inside the viewport.
        let area = rectangle([0, 0], [230, 170]);
        let mut state = GraphicsState {
            polygon_mode,
            line_width: 1.0,
            ..GraphicsState::default()
        };
        state.scissors[0] = area;
        state.viewports[0] = vk::Viewport::default()
            .width(VIEWPORT_SIZE as f32)
            .height(VIEWPORT_SIZE as f32)
            .max_depth(1.0);
        Scene {
            kind,
            state,
            target: Target {
                area,
                layers: 1,
                ..Target::default()
            },
            samples: 1,
            primitives: Vec::new(),
        }
    }

    pub fn random(random: &mut Rng, kind: Kind, polygon_mode: vk::PolygonMode) -> Scene {
        let mut scene = Scene::plain(kind, polygon_mode);
        scene.samples = pick(random, &[1, 4]);
        let state = &mut scene.state;
        state.cull_mode = vk::CullModeFlags::from_raw(random.u32(0..4));
        state.front_face = pick(
            random,
            &[vk::FrontFace::CLOCKWISE, vk::FrontFace::COUNTER_CLOCKWISE],
        );
        state.depth_bias_enabled = random.bool();
        state.depth_bias = random_bias(random);
        let any_width = random.u32(1..8 * 256) as f32 / 256.0;
        state.line_width = pick(random, &[1.0, 2.0, any_width]);
        if random.bool() {
            let offset = [random.i32(0..100), random.i32(0..70)];
            let extent = [random.u32(0..200), random.u32(0..200)];
            state.scissors[0] = rectangle(offset, extent);
        }
        let corners = match kind {
            Kind::Point => 1,
            Kind::Line => 2,
            Kind::Triangle => 3,
        };
        for _ in 0..random.usize(1..70) {
            scene.primitives.push(random_primitive(random, corners));
        }
        scene
    }
}

fn random_bias(random: &mut Rng) -> DepthBias {
    use vk::DepthBiasRepresentationEXT as Representation;
    let representations = [
        Representation::LEAST_REPRESENTABLE_VALUE_FORMAT,
        Representation::LEAST_REPRESENTABLE_VALUE_FORCE_UNORM,
        Representation::FLOAT,
    ];
    DepthBias {
        constant: pick(random, &[0.0, 0.01, 1.0, -3.5, 4000.0]),
        clamp: pick(random, &[0.0, f32::NAN, 0.01, -0.01, 1e-7]),
        slope: pick(random, &[0.0, 1.0, -0.3, 2.7]),
        representation: pick(random, &representations),
        exact: random.bool(),
    }
}

fn random_primitive(random: &mut Rng, corners: usize) -> Vec<Vertex> {
    // Coarse grids put corners and edges on samples, on centres and on the borders of pixels.
    let grid = pick(random, &[1, PIXEL / 8, HALF_PIXEL]);
    // The largest often exceed what the vector path takes, so they test its handing over.
    let reach = pick(random, &[1, 1, 2, 4, 8, 16, 40]) * PIXEL;
    let middle = [0, 1].map(|_| random.i64(-4 * PIXEL..200 * PIXEL));
    let mut vertices = Vec::new();
    for _ in 0..corners {
        let position = middle.map(|along| (along + random.i64(-reach..=reach)) / grid * grid);
        // A few need clipping.
        let depth = random.f32() * 1.01;
        let w = pick(random, &[0.5, 1.0, 4.0]);
        let any_size = random.f32() * 80.0;
        let size = pick(random, &[f32::NAN, 0.0, 1.0, 2.0, 2.5, any_size]);
        vertices.push(Vertex {
            position,
            depth,
            w,
            size,
        });
    }
    if corners == 1 {
        return vertices;
    }
    let [x0, y0] = vertices[0].position;
    let [x1, y1] = vertices[1].position;
    match random.u32(..12) {
        0 => vertices[1].position = [x0, y0],
        1 => vertices[1].position = [x1, y0],
        2 => vertices[1].position = [x0, y1],
        3 if corners == 3 => vertices[2].position = [2 * x1 - x0, 2 * y1 - y0],
        _ => {}
    }
    random.shuffle(&mut vertices);
    vertices
}
