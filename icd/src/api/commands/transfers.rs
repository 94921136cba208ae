//! Copies, blits, resolves and clears. A region and its newer form have the same members, so a macro serves both.

use std::sync::Arc;

use ash::vk::{self, ImageLayout as Layout};
use scoria_cmdbuf::Transfer;
use scoria_image::BufferImageCopy;

use crate::api::buffer::Buffer;
use crate::api::command_buffer::Open;
use crate::api::image::Image;
use crate::edge::slice;
use crate::handle::Handle;

macro_rules! region {
    ($region:expr => $ty:ident { $($member:ident),* }) => {
        {
            let mut converted = vk::$ty::default();
            $(converted.$member = $region.$member;)*
            converted
        }
    };
    ($region:expr => $ty:ident) => {
        region!($region => $ty { src_subresource, src_offset, dst_subresource, dst_offset, extent })
    };
    ($region:expr, in $buffer:expr) => {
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

fn pair(source: &Image, destination: &Image) -> [Arc<scoria_image::Image>; 2] {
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
    for &vk::BufferCopy2 {
        src_offset,
        dst_offset,
        size,
        ..
    } in slice(info.p_regions, info.region_count)
    {
        cmd_copy_buffer(
            open,
            info.src_buffer.object(),
            info.dst_buffer.object(),
            &[vk::BufferCopy {
                src_offset,
                dst_offset,
                size,
            }],
        );
    }
}

pub fn cmd_fill_buffer(open: &mut Open, buffer: &Buffer, offset: u64, size: u64, word: u32) {
    let memory = buffer.range(offset, size);
    open.transfer(Transfer::Fill(memory.slice(0, memory.len() & !3), word));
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
    for region in regions.iter() {
        open.transfer(Transfer::BufferToImage(
            image.contents(),
            region!(region, in buffer),
        ));
    }
}

pub unsafe fn cmd_copy_buffer_to_image2(open: &mut Open, info: &vk::CopyBufferToImageInfo2) {
    for region in slice(info.p_regions, info.region_count) {
        open.transfer(Transfer::BufferToImage(
            info.dst_image.object().contents(),
            region!(region, in info.src_buffer.object()),
        ));
    }
}

pub fn cmd_copy_image_to_buffer(
    open: &mut Open,
    image: &Image,
    _: Layout,
    buffer: &Buffer,
    regions: &[vk::BufferImageCopy],
) {
    for region in regions.iter() {
        open.transfer(Transfer::ImageToBuffer(
            image.contents(),
            region!(region, in buffer),
        ));
    }
}

pub unsafe fn cmd_copy_image_to_buffer2(open: &mut Open, info: &vk::CopyImageToBufferInfo2) {
    for region in slice(info.p_regions, info.region_count) {
        open.transfer(Transfer::ImageToBuffer(
            info.src_image.object().contents(),
            region!(region, in info.dst_buffer.object()),
        ));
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
    for region in regions.iter() {
        open.transfer(Transfer::CopyImage(
            pair(source, destination),
            region!(region => ImageCopy2),
        ))
    }
}

pub unsafe fn cmd_copy_image2(open: &mut Open, info: &vk::CopyImageInfo2) {
    for region in slice(info.p_regions, info.region_count) {
        open.transfer(Transfer::CopyImage(
            pair(info.src_image.object(), info.dst_image.object()),
            region!(region => ImageCopy2),
        ));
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
    for region in regions.iter() {
        open.transfer(Transfer::Resolve(
            pair(source, destination),
            region!(region => ImageResolve2),
        ))
    }
}

pub unsafe fn cmd_resolve_image2(open: &mut Open, info: &vk::ResolveImageInfo2) {
    for region in slice(info.p_regions, info.region_count) {
        open.transfer(Transfer::Resolve(
            pair(info.src_image.object(), info.dst_image.object()),
            region!(region => ImageResolve2),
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
        let region = region!(region => ImageBlit2 { src_subresource, src_offsets, dst_subresource, dst_offsets });
        open.transfer(Transfer::Blit(pair(source, destination), region, filter));
    }
}

pub unsafe fn cmd_blit_image2(open: &mut Open, info: &vk::BlitImageInfo2) {
    for region in slice(info.p_regions, info.region_count) {
        let region = region!(region => ImageBlit { src_subresource, src_offsets, dst_subresource, dst_offsets });
        cmd_blit_image(
            open,
            info.src_image.object(),
            info.src_image_layout,
            info.dst_image.object(),
            info.dst_image_layout,
            &[region],
            info.filter,
        );
    }
}

pub unsafe fn cmd_clear_color_image(
    open: &mut Open,
    image: &Image,
    _: Layout,
    value: &vk::ClearColorValue,
    ranges: &[vk::ImageSubresourceRange],
) {
    for &range in ranges.iter() {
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
    for &range in ranges.iter() {
        open.transfer(Transfer::Clear(
            image.contents(),
            range,
            [value.depth.to_bits(), value.stencil & 255, 0, 0],
        ))
    }
}
