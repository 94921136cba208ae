//! Draws one frame: the shadow map, then the knot and the floor.

use ash::vk;
use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Vec3, Vec4};
use scoria_tests::mesh::{Mesh, camera, sun};
use scoria_tests::{
    Buffer, Descriptors, Gpu, Graphics, Image, ImageDesc, Pass, Program, Raster, Recorder,
};
use scoria_tests::{Resource, State, StateSource, glsl};

use crate::settings::Settings;
use crate::textures;

const EYE: Vec3 = Vec3::new(0.0, 2.4, 6.9);
const SUN: Vec3 = Vec3::new(-0.55, 0.72, 0.42);
const HAZE: Vec4 = Vec4::new(0.035, 0.045, 0.07, 1.0);

/// The uniform block of the shaders.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Frame {
    camera: Mat4,
    sun_view: Mat4,
    eye: Vec4,
    sun: Vec4,
    haze: Vec4,
}

/// Their push constants.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Object {
    placement: Mat4,
    point_size: Vec4,
}

/// A render pass with its one program. Everything that [`Settings`] can change is dynamic state.
struct Stage {
    pass: Pass,
    program: Program,
    state: State,
}

impl Stage {
    fn new(gpu: &Gpu, mut graphics: Graphics, set: Descriptors, attributes: usize) -> Self {
        graphics.source = StateSource::Dynamic;
        graphics.sets = vec![set];
        graphics.state.vertex_bindings = vec![Mesh::binding()];
        graphics.state.vertex_bindings[0]
            .attributes
            .truncate(attributes);
        Self {
            program: gpu.program(&graphics),
            pass: graphics.pass,
            state: graphics.state,
        }
    }

    fn draw(&self, cmd: &Recorder, mesh: Mesh, object: Object, raster: Raster) {
        cmd.set_state(&State {
            raster,
            ..self.state.clone()
        });
        cmd.push(&self.program, &object);
        mesh.draw(cmd);
    }
}

pub struct Renderer {
    shadow: Stage,
    lit: Stage,
    knot: Mesh,
    floor: Mesh,
    floor_set: Descriptors,
}

impl Renderer {
    /// A renderer for targets like `target`.
    pub fn new(gpu: &Gpu, target: ImageDesc, settings: &Settings) -> Self {
        let frame = Resource::Uniform(frame_buffer(gpu, target.size));
        let shadow_map = gpu.attachment(vk::Format::D16_UNORM, [1024; 2]);
        let vertex = glsl::words(include_bytes!("shaders/shadow.vert.spv"));
        let shadow = Graphics::new(&Pass::new(&[], Some(shadow_map)), vertex, None);

        let shadow_map = Resource::Texture(shadow_map, gpu.shadow_sampler());
        let glaze = textures::glaze(gpu);
        let tiles = textures::tiles(gpu);
        let set_with = |paint: Image| {
            let paint = Resource::Texture(paint, gpu.trilinear_sampler());
            gpu.descriptors(&[frame, paint, shadow_map])
        };
        let knot_set = set_with(glaze);
        let floor_set = set_with(tiles);
        let attachment =
            |format| gpu.multisampled_attachment(format, target.size, settings.samples);
        let color = attachment(target.format);
        let depth = attachment(vk::Format::D32_SFLOAT);
        let pass = Pass {
            clear_color: Some(HAZE.into()),
            keep_all: false,
            ..Pass::new(&[color], Some(depth))
        };
        let vertex = glsl::words(include_bytes!("shaders/lit.vert.spv"));
        let fragment = glsl::words(include_bytes!("shaders/lit.frag.spv"));
        let lit = Graphics::new(&pass, vertex, fragment);

        Self {
            shadow: Stage::new(gpu, shadow, gpu.descriptors(&[frame]), 1),
            lit: Stage::new(gpu, lit, knot_set, 3),
            knot: Mesh::knot(gpu, settings.detail, 10 * settings.detail),
            floor: Mesh::floor(gpu, 8, 24.0, -1.45),
            floor_set,
        }
    }

    pub fn draw(&self, cmd: &Recorder, target: Image, settings: &Settings) {
        let point_size = Vec4::splat(settings.point_size);
        let knot = Object {
            placement: Mat4::from_rotation_y(settings.angle.to_radians()),
            point_size,
        };
        let floor = Object {
            placement: Mat4::IDENTITY,
            point_size,
        };
        let biased = Raster {
            bias: settings.shadow_bias(),
            ..Raster::default()
        };
        cmd.render(&self.shadow.pass, || {
            cmd.bind_without_state(&self.shadow.program);
            self.shadow.draw(cmd, self.knot, knot, biased);
        });

        let mut pass = self.lit.pass.clone();
        if settings.samples == 1 {
            pass.colors[0] = target;
        } else {
            pass.resolve = Some(target);
        }
        cmd.render(&pass, || {
            cmd.bind_without_state(&self.lit.program);
            self.lit.draw(cmd, self.knot, knot, settings.knot_raster());
            cmd.bind_set(&self.lit.program, 0, self.floor_set, &[]);
            self.lit.draw(cmd, self.floor, floor, Raster::default());
        });
    }
}

fn frame_buffer(gpu: &Gpu, size: [u32; 2]) -> Buffer {
    gpu.buffer(&[Frame {
        camera: camera(EYE, Vec3::new(0.25, -0.2, 0.0), size),
        sun_view: sun(SUN, 1.7),
        eye: EYE.extend(1.0),
        sun: SUN.normalize().extend(0.0),
        haze: HAZE,
    }])
}
