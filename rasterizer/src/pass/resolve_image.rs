//! Resolves an image as a pass with no draws, so that it gives the same bits as one at a pass's end.

use ash::vk;
use scoria_image::{Image, Surface};

use super::Renderer;
use crate::state::{Attachment, Resolve, Target};

fn surface_of(image: &Image, layers: vk::ImageSubresourceLayers, z: i32) -> Surface {
    let first_slice = layers.base_array_layer.saturating_add_signed(z);
    let level = image.surface(0, layers.mip_level);
    level.with_slices(first_slice, layers.layer_count)
}

impl Renderer {
    /// It must not be called inside a pass.
    pub fn resolve_image(
        &mut self,
        source: &Image,
        destination: &Image,
        region: &vk::ImageResolve2,
    ) {
        let from = surface_of(source, region.src_subresource, 0);
        let to = surface_of(destination, region.dst_subresource, region.dst_offset.z);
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
            mode: vk::ResolveModeFlags::AVERAGE,
            shift: [
                region.dst_offset.x.wrapping_sub(x),
                region.dst_offset.y.wrapping_sub(y),
            ],
        };
        target.attachments[0] = Some(Attachment {
            surface: from,
            clear: None,
            store: false,
            resolve: Some(resolve),
        });
        self.begin_pass(target);
        self.end_pass();
    }
}
