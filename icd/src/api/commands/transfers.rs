//! Copies, blits, resolves and clears. A region and its newer form have the same members, so a macro serves both.

use std::sync::Arc;

use ash::vk::{self, ImageLayout as Layout};
use scoria_cmdbuf::Transfer;
use scoria_image::{BufferImageCopy, Image as Contents};
use scoria_rasterizer::ImageResolve;
use scoria_runtime::Region;
use scoria_vulkan_types as newer;

use super::STENCIL_MASK;
use crate::edge::{find, slice};
use crate::handle::Handle;
use crate::objects::buffer::Buffer;
use crate::objects::command_buffer::Open;
use crate::objects::image::Image;

const WORD_BYTES: usize = size_of::<u32>();

/// A region of a copy or a resolve between images, as a `$ty` with no chain.
macro_rules! image_region {
    ($ty:ident, $region:expr) => {
        vk::$ty::default()
            .src_subresource($region.src_subresource)
            .src_offset($region.src_offset)
            .dst_subresource($region.dst_subresource)
            .dst_offset($region.dst_offset)
            .extent($region.extent)
    };
}

macro_rules! blit_region {
    ($region:expr) => {
        vk::ImageBlit2::default()
            .src_subresource($region.src_subresource)
            .src_offsets($region.src_offsets)
            .dst_subresource($region.dst_subresource)
            .dst_offsets($region.dst_offsets)
    };
}

macro_rules! buffer_region {
    ($buffer:expr, $region:expr) => {
        BufferImageCopy {
            memory: $buffer.from($region.buffer_offset),
            row_length: $region.buffer_row_length,
            image_height: $region.buffer_image_height,
            subresource: $region.image_subresource,
            offset: $region.image_offset,
            extent: $region.image_extent,
        }
    };
}

fn contents_of(source: &Image, destination: &Image) -> [Arc<Contents>; 2] {
    [source.contents(), destination.contents()]
}

pub fn cmd_copy_buffer(
    open: &mut Open,
    source: &Buffer,
    destination: &Buffer,
    regions: &[vk::BufferCopy],
) {
    for region in regions {
        open.transfer(Transfer::Copy {
            to: destination.range(region.dst_offset, region.size),
            from: source.range(region.src_offset, region.size),
        });
    }
}

pub unsafe fn cmd_copy_buffer2(open: &mut Open, info: &vk::CopyBufferInfo2) {
    for region in slice(info.p_regions, info.region_count) {
        let source = info.src_buffer.object();
        let destination = info.dst_buffer.object();
        open.transfer(Transfer::Copy {
            to: destination.range(region.dst_offset, region.size),
            from: source.range(region.src_offset, region.size),
        });
    }
}

pub fn cmd_fill_buffer(open: &mut Open, buffer: &Buffer, offset: u64, size: u64, word: u32) {
    fill(open, buffer.range(offset, size), word);
}

pub(super) fn fill(open: &mut Open, memory: Region, word: u32) {
    let whole_words = memory.slice(0, memory.len() / WORD_BYTES * WORD_BYTES);
    open.transfer(Transfer::Fill(whole_words, word));
}

pub fn cmd_update_buffer(open: &mut Open, buffer: &Buffer, offset: u64, bytes: &[u8]) {
    open.transfer(Transfer::Update(buffer.from(offset), bytes.to_vec()));
}

pub fn cmd_copy_buffer_to_image(
    open: &mut Open,
    buffer: &Buffer,
    image: &Image,
    _: Layout,
    regions: &[vk::BufferImageCopy],
) {
    for region in regions {
        let region = buffer_region!(buffer, region);
        open.transfer(Transfer::BufferToImage(image.contents(), region));
    }
}

pub unsafe fn cmd_copy_buffer_to_image2(open: &mut Open, info: &vk::CopyBufferToImageInfo2) {
    for region in slice(info.p_regions, info.region_count) {
        let region = buffer_region!(info.src_buffer.object(), region);
        let image = info.dst_image.object();
        open.transfer(Transfer::BufferToImage(image.contents(), region));
    }
}

pub fn cmd_copy_image_to_buffer(
    open: &mut Open,
    image: &Image,
    _: Layout,
    buffer: &Buffer,
    regions: &[vk::BufferImageCopy],
) {
    for region in regions {
        let region = buffer_region!(buffer, region);
        open.transfer(Transfer::ImageToBuffer(image.contents(), region));
    }
}

pub unsafe fn cmd_copy_image_to_buffer2(open: &mut Open, info: &vk::CopyImageToBufferInfo2) {
    for region in slice(info.p_regions, info.region_count) {
        let region = buffer_region!(info.dst_buffer.object(), region);
        let image = info.src_image.object();
        open.transfer(Transfer::ImageToBuffer(image.contents(), region));
    }
}

pub fn cmd_copy_image(
    open: &mut Open,
    source: &Image,
    _: Layout,
    destination: &Image,
    _: Layout,
    regions: &[vk::ImageCopy],
) {
    for region in regions {
        let images = contents_of(source, destination);
        let region = image_region!(ImageCopy2, region);
        open.transfer(Transfer::CopyImage(images, region));
    }
}

pub unsafe fn cmd_copy_image2(open: &mut Open, info: &vk::CopyImageInfo2) {
    for region in slice(info.p_regions, info.region_count) {
        let images = contents_of(info.src_image.object(), info.dst_image.object());
        let region = image_region!(ImageCopy2, region);
        open.transfer(Transfer::CopyImage(images, region));
    }
}

fn resolve_of(
    region: vk::ImageResolve2<'static>,
    modes: Option<&newer::ResolveImageModeInfoKHR>,
) -> ImageResolve {
    let flags = modes.map_or(0, |modes| modes.flags);
    ImageResolve {
        region,
        mode: modes.map_or(vk::ResolveModeFlags::AVERAGE, |modes| modes.resolve_mode),
        stencil_mode: modes.map_or(vk::ResolveModeFlags::SAMPLE_ZERO, |modes| {
            modes.stencil_resolve_mode
        }),
        skips_transfer_function: flags & newer::RESOLVE_IMAGE_SKIP_TRANSFER_FUNCTION_BIT_KHR != 0,
    }
}

pub fn cmd_resolve_image(
    open: &mut Open,
    source: &Image,
    _: Layout,
    destination: &Image,
    _: Layout,
    regions: &[vk::ImageResolve],
) {
    for region in regions {
        let images = contents_of(source, destination);
        let region = image_region!(ImageResolve2, region);
        open.transfer(Transfer::Resolve(images, resolve_of(region, None)));
    }
}

pub unsafe fn cmd_resolve_image2(open: &mut Open, info: &vk::ResolveImageInfo2) {
    for region in slice(info.p_regions, info.region_count) {
        let images = contents_of(info.src_image.object(), info.dst_image.object());
        let region = image_region!(ImageResolve2, region);
        open.transfer(Transfer::Resolve(
            images,
            resolve_of(region, find(info.p_next)),
        ));
    }
}

pub fn cmd_blit_image(
    open: &mut Open,
    source: &Image,
    _: Layout,
    destination: &Image,
    _: Layout,
    regions: &[vk::ImageBlit],
    filter: vk::Filter,
) {
    for region in regions {
        let region = blit_region!(region);
        let images = contents_of(source, destination);
        open.transfer(Transfer::Blit(images, region, filter));
    }
}

pub unsafe fn cmd_blit_image2(open: &mut Open, info: &vk::BlitImageInfo2) {
    for region in slice(info.p_regions, info.region_count) {
        let images = contents_of(info.src_image.object(), info.dst_image.object());
        open.transfer(Transfer::Blit(images, blit_region!(region), info.filter));
    }
}

pub unsafe fn cmd_clear_color_image(
    open: &mut Open,
    image: &Image,
    _: Layout,
    value: &vk::ClearColorValue,
    ranges: &[vk::ImageSubresourceRange],
) {
    for &range in ranges {
        open.transfer(Transfer::Clear(image.contents(), range, value.uint32));
    }
}

pub fn cmd_clear_depth_stencil_image(
    open: &mut Open,
    image: &Image,
    _: Layout,
    value: &vk::ClearDepthStencilValue,
    ranges: &[vk::ImageSubresourceRange],
) {
    let words = [value.depth.to_bits(), value.stencil & STENCIL_MASK, 0, 0];
    for &range in ranges {
        open.transfer(Transfer::Clear(image.contents(), range, words));
    }
}
