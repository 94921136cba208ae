//! Scaled copies with format conversion, as a routine that samples the source for each row of the destination.

use ash::vk;
use scoria_jit::{Access, F32, Frame, LANES, Ptr, U32, argument, for_range};
use scoria_shader::{Dim, ImageAction, ImageOperands, ImageOperation, ImageType, Lod, TexelKind};

use crate::Renderer;
use crate::compiler::load;
use crate::format::Format;
use crate::image::{Image, Surface};
use crate::texture::{self, NULL_SAMPLER, SamplerKey, SamplerState, Site, TextureData, ViewKey};

const PIXELS_PER_JOB: u32 = 16384;

pub struct Blit<'a> {
    pub source: &'a Image,
    pub destination: &'a Image,
    pub region: vk::ImageBlit2<'static>,
    pub filter: vk::Filter,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct BlitKey {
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
            .encode(texture::generate(operation, site, &operands));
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

impl Renderer {
    pub fn blit(&mut self, blit: &Blit) {
        let from = blit.region.src_subresource;
        let to = blit.region.dst_subresource;
        for (source, destination) in blit
            .source
            .planes_with(from.aspect_mask)
            .zip(blit.destination.planes_with(to.aspect_mask))
        {
            let surface = |image: &Image, plane: usize, layers: vk::ImageSubresourceLayers| {
                let surface = image.surface(plane, layers.mip_level);
                if image.shape.extent[2] > 1 {
                    surface
                } else {
                    surface.with_slices(layers.base_array_layer, layers.layer_count)
                }
            };
            let format = blit.source.planes[source].format;
            let source = surface(
                blit.source,
                if format.is_compressed() { 1 } else { source },
                from,
            );
            self.blit_surface(blit, source, surface(blit.destination, destination, to));
        }
    }

    fn blit_surface(&mut self, blit: &Blit, source: Surface, destination: Surface) {
        let is_volume = blit.source.shape.extent[2] > 1 || blit.destination.shape.extent[2] > 1;
        let is_writable = !destination.format.is_compressed()
            && matches!(destination.format.bytes, 1 | 2 | 4 | 8 | 12 | 16);
        let Some(texture) = TextureData::new(&[source], is_volume).filter(|_| is_writable) else {
            return;
        };
        let axis = |pick: fn(vk::Offset3D) -> i32, size: u32| {
            Axis::new(
                blit.region.src_offsets.map(pick),
                blit.region.dst_offsets.map(pick),
                size,
            )
        };
        let x = axis(|offset| offset.x, destination.width);
        let y = axis(|offset| offset.y, destination.height);
        let z = if is_volume {
            axis(|offset| offset.z, destination.slices)
        } else {
            Axis {
                pixels: 0..source.slices.min(destination.slices),
                start: 0.0,
                step: 1.0,
            }
        };

        let key = BlitKey {
            source: source.format.name,
            destination: destination.format,
            filter: blit.filter,
            is_volume,
        };
        let slot = self.compiler.blits.entry(&key);
        let workers = &self.workers;
        let routine = self.compiler.routine(&slot, "blit", || generate(&key));
        let width = x.pixels.len() as u32;
        let height = y.pixels.len() as u32;
        let rows = height * z.pixels.len() as u32;
        let per_job = PIXELS_PER_JOB.div_ceil(width.max(1));
        self.pool
            .for_each(rows.div_ceil(per_job) as usize, |worker, job| {
                let frames = &mut workers[worker].lock().frames;
                frames.resize_with(frames.len().max(1), Frame::default);
                for index in (job as u32 * per_job..rows).take(per_job as usize) {
                    let row = destination.row(
                        [
                            x.pixels.start,
                            y.pixels.start + index % height,
                            z.pixels.start + index / height,
                        ],
                        0,
                        width,
                    );
                    let arguments = Arguments {
                        source: &raw const texture,
                        row: row.as_ptr(),
                        width: (row.len() / usize::from(destination.format.bytes)) as u32,
                        start: [
                            x.position(0),
                            y.position(index % height),
                            z.position(index / height),
                        ],
                        step: x.step as f32,
                    };
                    // SAFETY: the routine clamps to the source, and writes only the row.
                    unsafe { routine.run((&raw const arguments).cast(), &mut frames[0]) };
                }
            });
    }
}
