//! Draws a scene and reads back what reached each sample.

use ash::vk;
use bytemuck::{Pod, Zeroable};
use scoria_tests::{
    Feature, Gpu, Graphics, Pass, RGBA8, RGBA32F, Raster, StateSource, VertexBinding, blend, glsl,
};

use super::shape::{Point, pixels_between};
use super::{SIDE, SIZE};

#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct ClipVertex {
    pub position: [f32; 4],
    pub point_size: f32,
    pub value: f32,
    /// Applies on a device with [`Feature::ClipDistance`].
    pub clip_distance: f32,
}

impl ClipVertex {
    pub fn at(position: [f32; 4]) -> Self {
        Self {
            position,
            point_size: 1.0,
            value: 1.0,
            clip_distance: 1.0,
        }
    }
}

#[derive(Debug)]
pub struct Scene {
    pub topology: vk::PrimitiveTopology,
    pub samples: u32,
    pub flipped: bool,
    pub raster: Raster,
    pub vertices: Vec<ClipVertex>,
}

/// Sums over the fragments that reach one sample. Each stops at 255.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Counts {
    pub fragments: u8,
    pub front_facing: u8,
    pub fully_covered: u8,
    /// The [`tag`]s of their provoking vertices.
    pub tags: u8,
}

impl Counts {
    pub fn add(&mut self, other: Counts) {
        self.fragments = self.fragments.saturating_add(other.fragments);
        self.front_facing = self.front_facing.saturating_add(other.front_facing);
        self.fully_covered = self.fully_covered.saturating_add(other.fully_covered);
        self.tags = self.tags.saturating_add(other.tags);
    }

    pub fn is_at_most(self, limit: Counts) -> bool {
        self.fragments <= limit.fragments
            && self.front_facing <= limit.front_facing
            && self.fully_covered <= limit.fully_covered
            && self.tags <= limit.tags
    }
}

/// A small number that tells vertices apart.
pub fn tag(vertex: usize) -> u32 {
    vertex as u32 % 11 + 1
}

/// The pixel and the sample of each entry of a result.
pub fn places(samples: u32) -> impl Iterator<Item = (Point, u32)> {
    let pixels = pixels_between(Point::ZERO, Point::splat(i64::from(SIDE) - 1));
    pixels.flat_map(move |pixel| (0..samples).map(move |sample| (pixel, sample)))
}

impl Scene {
    pub fn triangles(vertices: impl IntoIterator<Item = ClipVertex>, raster: Raster) -> Self {
        let topology = vk::PrimitiveTopology::TRIANGLE_LIST;
        Self {
            topology,
            samples: 1,
            flipped: false,
            raster,
            vertices: vertices.into_iter().collect(),
        }
    }

    /// The counts at each of the [`places`].
    pub fn counts(&self, gpu: &Gpu, source: StateSource) -> Vec<Counts> {
        let (extension, fully_covered) = if self.raster.conservative == Default::default() {
            ("", "0")
        } else {
            (
                "#extension GL_NV_conservative_raster_underestimation : require",
                "gl_FragFullyCoveredNV",
            )
        };
        let fragment = format!(
            "{extension}
            layout(location = 3) flat in int tag;
            layout(location = 0) out vec4 result;
            void main() {{ result = vec4(1, gl_FrontFacing, {fully_covered}, tag) / 255.0; }}"
        );
        gpu.scope(|| {
            let target = gpu.multisampled_attachment(RGBA8, SIZE, self.samples);
            let mut graphics = self.graphics(gpu, &Pass::new(&[target], None), Some(&fragment));
            graphics.source = source;
            graphics.state.blend[0] =
                blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE);
            self.draw(gpu, &graphics);
            if self.samples == 1 {
                return gpu.read(target);
            }
            let to_counts =
                |sums: [f32; 4]| bytemuck::cast(sums.map(|sum| (sum * 255.0).round() as u8));
            gpu.read_samples(target)
                .into_iter()
                .map(to_counts)
                .collect()
        })
    }

    /// The `vec4` `expression` of the last fragment at each sample, or zeros. It may use the vertices' value as
    /// `perspective`, `linear` and `provoking`, and the framebuffer position as `place`. All but `provoking` are
    /// declared with `qualifier`.
    pub fn values(&self, gpu: &Gpu, qualifier: &str, expression: &str) -> Vec<[f32; 4]> {
        let fragment = format!(
            "layout(location = 0) {qualifier} in float perspective;
            layout(location = 1) {qualifier} noperspective in float linear;
            layout(location = 2) flat in float provoking;
            layout(location = 4) {qualifier} noperspective in vec2 place;
            layout(location = 0) out vec4 result;
            void main() {{ result = vec4({expression}); }}"
        );
        gpu.scope(|| {
            let target = gpu.multisampled_attachment(RGBA32F, SIZE, self.samples);
            let graphics = self.graphics(gpu, &Pass::new(&[target], None), Some(&fragment));
            self.draw(gpu, &graphics);
            if self.samples == 1 {
                gpu.read(target)
            } else {
                gpu.read_samples(target)
            }
        })
    }

    /// The depth of the last fragment at each pixel, or 1.
    pub fn depths(&self, gpu: &Gpu, format: vk::Format, source: StateSource) -> Vec<f64> {
        gpu.scope(|| {
            let target = gpu.attachment(format, SIZE);
            let mut graphics = self.graphics(gpu, &Pass::new(&[], Some(target)), None);
            graphics.source = source;
            graphics.state.depth_test = Some(vk::CompareOp::ALWAYS);
            self.draw(gpu, &graphics);
            gpu.read_depth(target)
        })
    }

    pub fn graphics(&self, gpu: &Gpu, pass: &Pass, fragment: Option<&str>) -> Graphics {
        let clip = if gpu.has(Feature::ClipDistance) {
            "gl_ClipDistance[0] = clip_distance;"
        } else {
            ""
        };
        let vertex = glsl::vertex(&format!(
            "layout(location = 0) in vec4 position;
            layout(location = 1) in float point_size;
            layout(location = 2) in float value;
            layout(location = 3) in float clip_distance;
            layout(location = 0) out float perspective;
            layout(location = 1) out float linear;
            layout(location = 2) out float provoking;
            layout(location = 3) out int tag;
            layout(location = 4) out vec2 place;
            void main() {{
                gl_Position = position;
                gl_PointSize = point_size;
                perspective = linear = provoking = value;
                tag = gl_VertexIndex % 11 + 1;
                place = (position.xy / position.w + 1.0) * {SIDE} / 2;
                {clip}
            }}"
        ));
        let mut graphics = Graphics::new(pass, vertex, fragment.map(glsl::fragment));
        let state = &mut graphics.state;
        state.vertex_bindings = vec![VertexBinding::floats(&[4, 1, 1, 1])];
        state.topology = self.topology;
        state.raster = self.raster;
        if self.flipped {
            state.viewport = state.viewport.y(SIDE as f32).height(-(SIDE as f32));
        }
        graphics
    }

    pub fn draw(&self, gpu: &Gpu, graphics: &Graphics) {
        gpu.run(|cmd| {
            cmd.bind(&gpu.program(graphics));
            cmd.vertex_buffers(&[gpu.buffer(&self.vertices)]);
            cmd.render(&graphics.pass, || cmd.draw(0..self.vertices.len() as u32));
        });
    }
}
