//! Scaled copies with format conversion, as a routine that samples the source for each row of the destination.

use std::ops::Range;

use ash::vk;
use scoria_jit::{Access, F32, Frame, LANES, Ptr, Routine, U32, argument, for_range, load};
use scoria_runtime::Region;
use scoria_shader::{
    Dim, ImageAction, ImageOperands, ImageOperation, ImageType, Lod, TexelKind, TexelPart,
};

use crate::format::Format;
use crate::image::Image;
use crate::surface::{Cuboid, Owner, Surface};
use crate::texture::{
    NULL_SAMPLER, SamplerKey, SamplerState, Site, Texture, TextureData, ViewKey, ViewRange,
    emit_image_operation,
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
    source: ViewKey,
    destination: Format,
    filter: vk::Filter,
    is_volume: bool,
}

#[repr(C)]
struct Arguments {
    source: *const TextureData,
    row: *mut u8,
    width: u32,
    /// The row's pixels that come before this piece of it.
    skipped: u32,
    /// The source position of the row's first pixel, in texels, and its step along the row.
    start: [f32; 3],
    step: f32,
}

impl BlitKey {
    /// Describes the routine for this key, which writes one row.
    pub fn generate(&self) {
        let site = self.source_site();
        let width = load!(word argument(), Arguments, width);
        let bytes = u32::from(self.destination.bytes);
        for_range(U32::from(0), width, LANES as u32, |first| {
            let x = U32::lane_index() + first;
            let operands = source_operands(x + load!(word argument(), Arguments, skipped));
            let colour = emit_image_operation(self.sampling(), site, &operands);
            let texel = self.destination.encode(colour);
            let row = load!(pointer argument(), Arguments, row);
            row.write(x * bytes, Some(width * bytes), bytes, &texel);
        });
    }

    fn source_site(&self) -> Site<'static> {
        let sampler = SamplerState {
            mag_filter: self.filter,
            min_filter: self.filter,
            address_modes: [vk::SamplerAddressMode::CLAMP_TO_EDGE; 3],
            unnormalized: true,
            ..SamplerState::default()
        };
        Site {
            view: self.source,
            sampler: SamplerKey::new(&sampler),
            texture: load!(pointer argument(), Arguments, source),
            sampler_data: Ptr::constant(&raw const NULL_SAMPLER),
            access: Access::Invariant,
            elsewhere: None,
        }
    }

    fn sampling(&self) -> ImageOperation {
        let dim = if self.is_volume {
            Dim::Dim3D
        } else {
            Dim::Dim2D
        };
        ImageOperation {
            action: ImageAction::Sample,
            ty: ImageType {
                dim,
                arrayed: true,
                multisampled: false,
                kind: TexelKind::Float,
                is_storage: false,
                is_wide: false,
            },
            lod: Lod::Explicit,
            compares: false,
            has_offset: false,
            has_min_lod: false,
            part: TexelPart::Value,
        }
    }
}

/// Where pixel `x` of the row samples the source.
fn source_operands(x: U32) -> ImageOperands {
    let mut operands = ImageOperands::from_words(|_| U32::from(0));
    let [left, down, through] =
        [0, 1, 2].map(|axis| load!(float argument(), Arguments, start, axis));
    let steps = x.signed().to_float();
    let step = load!(float argument(), Arguments, step);
    let across = steps.mul_add(step, left);
    operands.coordinates[..3].copy_from_slice(&[across, down, through].map(F32::bits));
    operands
}

/// One axis of a blit: the destination's pixels, and the source position for the centre of each.
struct Axis {
    pixels: Range<u32>,
    start: f64,
    step: f64,
}

impl Axis {
    fn new(source: [i32; 2], destination: [i32; 2], size: u32) -> Axis {
        let [from, to] = source.map(f64::from);
        let [first, second] = destination.map(f64::from);
        let step = (to - from) / (second - first);
        let low = (first.min(second) as u32).min(size);
        let high = (first.max(second) as u32).min(size);
        Axis {
            pixels: low..high,
            start: from + (f64::from(low) + 0.5 - first) * step,
            step,
        }
    }

    /// Takes each layer to the same one.
    fn of_layers(count: u32) -> Axis {
        Axis {
            pixels: 0..count,
            start: 0.0,
            step: 1.0,
        }
    }

    fn length(&self) -> u32 {
        self.pixels.len() as u32
    }

    fn position(&self, index: u32) -> f32 {
        (self.start + f64::from(index) * self.step) as f32
    }
}

/// The part of a blit that concerns one plane, cut into jobs.
pub struct PlaneBlit {
    pub key: BlitKey,
    source: Texture,
    destination: Surface,
    across: Axis,
    down: Axis,
    through: Axis,
}

fn surface_of(image: &Image, plane: usize, layers: vk::ImageSubresourceLayers) -> Surface {
    image.layers(
        plane,
        layers.mip_level,
        layers.base_array_layer,
        layers.layer_count,
    )
}

/// The size of a box whose corners are in order and inside the level. It has none in a format that a
/// blit would change: a compressed one, or one with padding, which can exceed the largest value.
fn extent_within(
    image: &Image,
    layers: vk::ImageSubresourceLayers,
    [start, end]: [vk::Offset3D; 2],
) -> Option<vk::Extent3D> {
    let surface = image.surface(image.plane_with(layers.aspect_mask), layers.mip_level);
    let depth = if image.has_depth() { surface.slices } else { 1 };
    let length = |start: i32, end: i32, size: u32| {
        let is_inside = 0 <= start && start < end && end as u32 <= size;
        is_inside.then(|| start.abs_diff(end))
    };
    let format = surface.format;
    if format.is_compressed() || format.channels.iter().any(|field| field.padding > 0) {
        return None;
    }
    Some(vk::Extent3D {
        width: length(start.x, end.x, surface.width)?,
        height: length(start.y, end.y, surface.height)?,
        depth: length(start.z, end.z, depth)?,
    })
}

impl Blit<'_> {
    /// The copy that has the same effect, if nothing is scaled, flipped, clamped or converted.
    pub fn as_copy(&self) -> Option<vk::ImageCopy2<'static>> {
        let region = &self.region;
        let extent = extent_within(self.source, region.src_subresource, region.src_offsets)?;
        let written = extent_within(self.destination, region.dst_subresource, region.dst_offsets)?;
        let formats =
            |image: &Image| Vec::from_iter(image.planes().iter().map(|plane| plane.format.name));
        let is_copy = extent == written
            && formats(self.source) == formats(self.destination)
            && self.source.has_depth() == self.destination.has_depth();
        is_copy.then_some(vk::ImageCopy2 {
            src_subresource: region.src_subresource,
            src_offset: region.src_offsets[0],
            dst_subresource: region.dst_subresource,
            dst_offset: region.dst_offsets[0],
            extent,
            ..Default::default()
        })
    }

    /// Leaves out the planes that cannot be read or written.
    pub fn planes(&self) -> impl Iterator<Item = PlaneBlit> {
        let region = &self.region;
        let sources = self.source.planes_with(region.src_subresource.aspect_mask);
        let destinations = self
            .destination
            .planes_with(region.dst_subresource.aspect_mask);
        sources
            .zip(destinations)
            .filter_map(|(source, destination)| self.plane(source, destination))
    }

    fn view_of(&self, source: &Surface, is_volume: bool) -> ViewRange {
        let place = source.subresource;
        ViewRange {
            view_type: if is_volume {
                vk::ImageViewType::TYPE_3D
            } else {
                vk::ImageViewType::TYPE_2D_ARRAY
            },
            format: source.format.name,
            components: vk::ComponentMapping::default(),
            subresources: vk::ImageSubresourceRange {
                aspect_mask: self.source.planes()[place.plane].aspect,
                base_mip_level: place.level,
                level_count: 1,
                base_array_layer: place.first_slice,
                layer_count: source.slices,
            },
            depth_slices: None,
        }
    }

    /// Must follow the jobs of each plane.
    pub fn finish(&self, plane: &PlaneBlit) {
        let axes = [&plane.across, &plane.down, &plane.through];
        let written = Cuboid {
            start: axes.map(|axis| axis.pixels.start),
            size: axes.map(Axis::length),
        };
        self.destination
            .note_written(plane.destination.subresource, written);
    }

    fn plane(&self, source_plane: usize, destination_plane: usize) -> Option<PlaneBlit> {
        let region = &self.region;
        let source = surface_of(self.source, source_plane, region.src_subresource);
        let destination = surface_of(self.destination, destination_plane, region.dst_subresource);
        if !destination.format.can_be_stored() {
            return None;
        }
        let is_volume = self.source.has_depth() || self.destination.has_depth();
        let texture = Texture::of_image(self.source, self.view_of(&source, is_volume))?;
        let axis = |pick: fn(vk::Offset3D) -> i32, size: u32| {
            Axis::new(
                region.src_offsets.map(pick),
                region.dst_offsets.map(pick),
                size,
            )
        };
        let through = if is_volume {
            // The layers of an array stand for the depths of a volume.
            let depths = |image: &Image, offsets: [vk::Offset3D; 2], layers: u32| {
                if image.has_depth() || layers == 1 {
                    offsets.map(|offset| offset.z)
                } else {
                    [0, layers as i32]
                }
            };
            let from = depths(self.source, region.src_offsets, source.slices);
            let to = depths(self.destination, region.dst_offsets, destination.slices);
            Axis::new(from, to, destination.slices)
        } else {
            Axis::of_layers(source.slices.min(destination.slices))
        };
        Some(PlaneBlit {
            key: BlitKey {
                source: texture.key(),
                destination: destination.format,
                filter: self.filter,
                is_volume,
            },
            source: texture,
            destination,
            across: axis(|offset| offset.x, destination.width),
            down: axis(|offset| offset.y, destination.height),
            through,
        })
    }
}

impl PlaneBlit {
    fn rows(&self) -> u32 {
        self.down.length() * self.through.length()
    }

    fn rows_per_job(&self) -> u32 {
        PIXELS_PER_JOB.div_ceil(self.across.length().max(1))
    }

    pub fn jobs(&self) -> usize {
        self.rows().div_ceil(self.rows_per_job()) as usize
    }

    /// # Safety
    /// `routine` was compiled from the key that [`Blit::planes`] gave this blit.
    pub unsafe fn run_job(&self, job: usize, routine: &Routine, frame: &mut Frame) {
        let first = job as u32 * self.rows_per_job();
        for row in (first..self.rows()).take(self.rows_per_job() as usize) {
            self.for_pieces_of(row, |arguments| {
                // SAFETY: the routine clamps to the source, and writes only the piece.
                unsafe { routine.run((&raw const arguments).cast(), frame) };
            });
        }
    }

    /// The rows of all slices are counted together.
    fn for_pieces_of(&self, row: u32, mut run: impl FnMut(Arguments)) {
        let PlaneBlit {
            across,
            down,
            through,
            ..
        } = self;
        let y = row % down.length();
        let z = row / down.length();
        let first_pixel = [
            across.pixels.start,
            down.pixels.start + y,
            through.pixels.start + z,
        ];
        let write = |skipped: u32, memory: Region| {
            run(Arguments {
                source: self.source.data(),
                row: memory.as_ptr(),
                width: (memory.len() / usize::from(self.destination.format.bytes)) as u32,
                skipped,
                start: [across.position(0), down.position(y), through.position(z)],
                step: across.step as f32,
            });
        };
        self.destination
            .for_writable_pieces(first_pixel, 0, across.length(), write);
    }
}
