//! Resolves an image as a pass with no draws, so that it gives the same bits as one at a pass's end.

use ash::vk::{self, ImageAspectFlags as Aspect};
use scoria_image::{Image, Surface};

use super::Renderer;
use crate::state::{Attachment, DEPTH, Resolve, STENCIL, Target};

#[derive(Clone, Copy)]
pub struct ImageResolve {
    pub region: vk::ImageResolve2<'static>,
    /// For colour or depth, and for stencil.
    pub mode: vk::ResolveModeFlags,
    pub stencil_mode: vk::ResolveModeFlags,
    pub skips_transfer_function: bool,
}

fn surface_of(
    image: &Image,
    aspect: Aspect,
    layers: vk::ImageSubresourceLayers,
    z: i32,
) -> Surface {
    let first_slice = layers.base_array_layer.saturating_add_signed(z);
    let level = image.surface(image.plane_with(aspect), layers.mip_level);
    level.with_slices(first_slice, layers.layer_count)
}

impl Renderer {
    /// It must not be called inside a pass.
    pub fn resolve_image(&mut self, source: &Image, destination: &Image, resolve: &ImageResolve) {
        for plane in source.planes_with(resolve.region.src_subresource.aspect_mask) {
            self.resolve_plane(source, destination, source.planes()[plane].aspect, resolve);
        }
    }

    fn resolve_plane(
        &mut self,
        source: &Image,
        destination: &Image,
        aspect: Aspect,
        resolve: &ImageResolve,
    ) {
        let region = &resolve.region;
        let (slot, mode) = match aspect {
            Aspect::DEPTH => (DEPTH, resolve.mode),
            Aspect::STENCIL => (STENCIL, resolve.stencil_mode),
            _ => (0, resolve.mode),
        };
        let from = surface_of(source, aspect, region.src_subresource, 0);
        let mut to = surface_of(
            destination,
            aspect,
            region.dst_subresource,
            region.dst_offset.z,
        );
        if resolve.skips_transfer_function {
            to = to.without_transfer_function();
        }
        // SAFETY: the pass ends before this returns, and forgets its target.
        let to = unsafe { destination.as_attachment(to) };
        let vk::Offset3D { x, y, .. } = region.src_offset;
        let vk::Extent3D { width, height, .. } = region.extent;
        let mut target = Target {
            area: vk::Rect2D {
                offset: vk::Offset2D { x, y },
                extent: vk::Extent2D { width, height },
            },
            layers: from.slices.min(to.slices),
            ..Target::default()
        };
        let resolve = Resolve {
            surface: to,
            mode,
            shift: [
                region.dst_offset.x.wrapping_sub(x),
                region.dst_offset.y.wrapping_sub(y),
            ],
        };
        target.attachments[slot] = Some(Attachment {
            surface: from,
            clear: None,
            store: false,
            resolve: Some(resolve),
        });
        self.begin_pass(target);
        self.end_pass();
    }
}
