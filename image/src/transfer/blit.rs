//! Scaled copies with format conversion, as a routine that samples the source for each row of the destination.

use ash::vk;
use scoria_jit::{Access, F32, Frame, LANES, Ptr, Routine, U32, argument, for_range, load};
use scoria_shader::{Dim, ImageAction, ImageOperands, ImageOperation, ImageType, Lod, TexelKind};

use crate::format::Format;
use crate::layout::{Image, Surface};
use crate::texture::{
    NULL_SAMPLER, SamplerKey, SamplerState, Site, TextureData, ViewKey, emit_image_operation,
};

const PIXELS_PER_JOB: u32 = 16384;

pub struct Blit<'a> {
    pub source: &'a Image,
    pub destination: &'a Image,
    pub region: vk::ImageBlit2<'static>,
    pub filter: vk::Filter,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct BlitKey {
    source: vk::Format,
    destination: Format,
    filter: vk::Filter,
    is_volume: bool,
}

#[repr(C)]
struct Arguments {
    source: *const TextureData,
    row: *mut u8,
    width: u32,
    /// The source position of the row's first pixel, in texels, and its step along the row.
    start: [f32; 3],
    step: f32,
}

fn generate(key: &BlitKey) {
    let address_modes = [vk::SamplerAddressMode::CLAMP_TO_EDGE; 3];
    let state = SamplerState {
        mag_filter: key.filter,
        min_filter: key.filter,
        address_modes,
        unnormalized: true,
        ..SamplerState::default()
    };
    let site = Site {
        view: ViewKey {
            format: key.source,
            ..ViewKey::UNWRITTEN
        },
        sampler: SamplerKey::new(&state),
        texture: load!(pointer argument(), Arguments, source),
        sampler_data: Ptr::constant(&raw const NULL_SAMPLER),
        access: Access::Invariant,
    };
    let ty = ImageType {
        dim: if key.is_volume {
            Dim::Dim3D
        } else {
            Dim::Dim2D
        },
        arrayed: true,
        multisampled: false,
        kind: TexelKind::Float,
    };
    let operation = ImageOperation {
        action: ImageAction::Sample,
        ty,
        lod: Lod::Explicit,
        compares: false,
        has_offset: false,
        has_min_lod: false,
    };
    let width = load!(word argument(), Arguments, width);
    let bytes = u32::from(key.destination.bytes);
    for_range(U32::from(0), width, LANES as u32, |first| {
        let x = U32::lane_index() + first;
        let mut operands = ImageOperands::from_words(|_| U32::from(0));
        let mut position: [F32; 3] =
            [0, 1, 2].map(|axis| load!(float argument(), Arguments, start, axis));
        position[0] = x
            .signed()
            .to_float()
            .mul_add(load!(float argument(), Arguments, step), position[0]);
        operands.coordinates[..3].copy_from_slice(&position.map(F32::bits));
        let texel = key
            .destination
            .encode(emit_image_operation(operation, site, &operands));
        load!(pointer argument(), Arguments, row).write(
            x * bytes,
            Some(width * bytes),
            bytes,
            &texel,
        );
    });
}

/// One axis of a blit: the destination's pixels, and the source position for the centre of each.
struct Axis {
    pixels: std::ops::Range<u32>,
    start: f64,
    step: f64,
}

impl Axis {
    fn new(source: [i32; 2], destination: [i32; 2], size: u32) -> Axis {
        let ([from, to], [first, second]) = (source.map(f64::from), destination.map(f64::from));
        let step = (to - from) / (second - first);
        let pixels = (first.min(second) as u32).min(size)..(first.max(second) as u32).min(size);
        Axis {
            start: from + (f64::from(pixels.start) + 0.5 - first) * step,
            pixels,
            step,
        }
    }

    fn position(&self, index: u32) -> f32 {
        (self.start + f64::from(index) * self.step) as f32
    }
}

/// The part of a blit that concerns one plane, cut into jobs.
pub struct PlaneBlit {
    pub key: BlitKey,
    source: TextureData,
    destination: Surface,
    axes: [Axis; 3],
}

impl BlitKey {
    /// Describes the routine for this key.
    pub fn generate(&self) {
        generate(self);
    }
}

fn surface_of(image: &Image, plane: usize, layers: vk::ImageSubresourceLayers) -> Surface {
    let surface = image.surface(plane, layers.mip_level);
    if image.shape.extent[2] > 1 {
        return surface;
    }
    surface.with_slices(layers.base_array_layer, layers.layer_count)
}

impl Blit<'_> {
    /// Leaves out the planes that cannot be read or written.
    pub fn planes(&self) -> impl Iterator<Item = PlaneBlit> {
        let sources = self
            .source
            .planes_with(self.region.src_subresource.aspect_mask);
        let destinations = self
            .destination
            .planes_with(self.region.dst_subresource.aspect_mask);
        sources
            .zip(destinations)
            .filter_map(|(source, destination)| self.plane(source, destination))
    }

    fn plane(&self, source_plane: usize, destination_plane: usize) -> Option<PlaneBlit> {
        // The second plane of a compressed image is its decoded copy.
        let is_compressed = self.source.planes[source_plane].format.is_compressed();
        let source_plane = if is_compressed { 1 } else { source_plane };
        let source = surface_of(self.source, source_plane, self.region.src_subresource);
        let destination = surface_of(
            self.destination,
            destination_plane,
            self.region.dst_subresource,
        );
        let format = destination.format;
        if format.is_compressed() || !matches!(format.bytes, 1 | 2 | 4 | 8 | 12 | 16) {
            return None;
        }
        let is_volume = self.source.shape.extent[2] > 1 || self.destination.shape.extent[2] > 1;
        let axis = |pick: fn(vk::Offset3D) -> i32, size: u32| {
            Axis::new(
                self.region.src_offsets.map(pick),
                self.region.dst_offsets.map(pick),
                size,
            )
        };
        let across = axis(|offset| offset.x, destination.width);
        let down = axis(|offset| offset.y, destination.height);
        let through = if is_volume {
            axis(|offset| offset.z, destination.slices)
        } else {
            Axis {
                pixels: 0..source.slices.min(destination.slices),
                start: 0.0,
                step: 1.0,
            }
        };
        Some(PlaneBlit {
            key: BlitKey {
                source: source.format.name,
                destination: format,
                filter: self.filter,
                is_volume,
            },
            source: TextureData::new(&[source], is_volume)?,
            destination,
            axes: [across, down, through],
        })
    }
}

impl PlaneBlit {
    fn length(&self, axis: usize) -> u32 {
        self.axes[axis].pixels.len() as u32
    }

    fn rows(&self) -> u32 {
        self.length(1) * self.length(2)
    }

    fn rows_per_job(&self) -> u32 {
        PIXELS_PER_JOB.div_ceil(self.length(0).max(1))
    }

    pub fn jobs(&self) -> usize {
        self.rows().div_ceil(self.rows_per_job()) as usize
    }

    /// # Safety
    /// `routine` was compiled from this blit's key.
    pub unsafe fn run_job(&self, job: usize, routine: &Routine, frame: &mut Frame) {
        let [across, down, through] = &self.axes;
        let first = job as u32 * self.rows_per_job();
        for index in (first..self.rows()).take(self.rows_per_job() as usize) {
            let y = index % self.length(1);
            let z = index / self.length(1);
            let start = [
                across.pixels.start,
                down.pixels.start + y,
                through.pixels.start + z,
            ];
            let row = self.destination.row(start, 0, self.length(0));
            let arguments = Arguments {
                source: &raw const self.source,
                row: row.as_ptr(),
                width: (row.len() / usize::from(self.destination.format.bytes)) as u32,
                start: [across.position(0), down.position(y), through.position(z)],
                step: across.step as f32,
            };
            // SAFETY: the routine clamps to the source, and writes only the row.
            unsafe { routine.run((&raw const arguments).cast(), frame) };
        }
    }
}
