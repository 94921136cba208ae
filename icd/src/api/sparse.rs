//! Sparse resources: what images need, and the binding of their pages.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use ash::vk;
use scoria_image::{Image as Contents, PageShape, Paging, PlaneFormat};
use scoria_runtime::{FilePages, SparseRange};

use super::image::new_image;
use crate::edge::{Enumeration, slice};
use crate::handle::Handle;
use crate::objects::device::Device;
use crate::objects::image::Image;
use crate::queue::Preparation;

/// Gives `None` for a format that cannot have sparse residency.
pub(super) fn format_properties(
    planes: &[PlaneFormat],
    paging: Paging,
) -> Option<vk::SparseImageFormatProperties> {
    let [plane] = planes else {
        return None;
    };
    let shape = PageShape::of(plane.format, paging)?;
    let [width, height, depth] = shape.in_texels(plane.format).extent();
    Some(vk::SparseImageFormatProperties {
        aspect_mask: plane.aspect,
        image_granularity: vk::Extent3D {
            width,
            height,
            depth,
        },
        flags: vk::SparseImageFormatFlags::SINGLE_MIPTAIL,
    })
}

fn requirements(image: &Image) -> Option<vk::SparseImageMemoryRequirements> {
    let contents = image.contents();
    let shape = contents.shape();
    let format_properties =
        format_properties(&scoria_image::planes_of(shape.format), shape.paging?)?;
    let first_level = contents.first_level_of_tail();
    let start = if first_level < shape.levels {
        contents.planes()[0].level_offset(first_level)
    } else {
        contents.size()
    };
    Some(vk::SparseImageMemoryRequirements {
        format_properties,
        image_mip_tail_first_lod: first_level,
        image_mip_tail_size: contents.size() - start,
        image_mip_tail_offset: start,
        image_mip_tail_stride: 0,
    })
}

pub fn get_image_sparse_memory_requirements(
    _: &Device,
    image: &Image,
    out: Enumeration<vk::SparseImageMemoryRequirements>,
) {
    let _ = out.fill(requirements(image));
}

fn report(image: Option<&Image>, out: Enumeration<vk::SparseImageMemoryRequirements2>) {
    let _ = out.fill_with(image.and_then(requirements), |out, requirements| {
        out.memory_requirements = requirements;
    });
}

pub unsafe fn get_image_sparse_memory_requirements2(
    _: &Device,
    info: &vk::ImageSparseMemoryRequirementsInfo2,
    out: Enumeration<vk::SparseImageMemoryRequirements2>,
) {
    report(Some(info.image.object()), out);
}

pub unsafe fn get_device_image_sparse_memory_requirements(
    _: &Device,
    info: &vk::DeviceImageMemoryRequirements,
    out: Enumeration<vk::SparseImageMemoryRequirements2>,
) {
    report(new_image(&*info.p_create_info).ok().as_ref(), out);
}

/// Some bytes of a resource, and what they are bound to: memory from an offset on, or nothing.
struct Bind {
    range: Arc<SparseRange>,
    bytes: Range<usize>,
    memory: Option<(Arc<FilePages>, usize)>,
}

#[derive(Default)]
struct Binds {
    binds: Vec<Bind>,
    /// Their decoded tiles may no longer be what their memory holds.
    images: Vec<Arc<Contents>>,
    /// What the application did wrong.
    fault: Option<&'static str>,
}

impl Binds {
    /// # Safety
    /// `memory` must be null or live.
    unsafe fn add(
        &mut self,
        range: Option<&Arc<SparseRange>>,
        bytes: Range<usize>,
        memory: vk::DeviceMemory,
        offset: usize,
    ) {
        let memory = memory.optional().map(|memory| memory.bindable_pages());
        match (range, memory) {
            (None, _) => self.fault = Some("the resource is not sparse"),
            (_, Some(None)) => {
                self.fault = Some("the memory's type is not among its memoryTypeBits");
            }
            (Some(range), memory) => self.binds.push(Bind {
                range: Arc::clone(range),
                bytes,
                memory: memory.flatten().map(|pages| (Arc::clone(pages), offset)),
            }),
        }
    }

    unsafe fn add_opaque(
        &mut self,
        range: Option<&Arc<SparseRange>>,
        binds: &[vk::SparseMemoryBind],
    ) {
        for bind in binds {
            let start = bind.resource_offset as usize;
            let bytes = start..start.saturating_add(bind.size as usize);
            self.add(range, bytes, bind.memory, bind.memory_offset as usize);
        }
    }

    unsafe fn add_box(&mut self, image: &Image, bind: &vk::SparseImageMemoryBind) {
        let vk::Offset3D { x, y, z } = bind.offset;
        let slice = bind.subresource.array_layer.saturating_add_signed(z);
        let start = [x as u32, y as u32, slice];
        let size = [bind.extent.width, bind.extent.height, bind.extent.depth];
        let mut offset = bind.memory_offset as usize;
        for run in image
            .contents()
            .page_runs(bind.subresource.mip_level, start, size)
        {
            let length = run.len();
            self.add(image.sparse.as_ref(), run, bind.memory, offset);
            offset = offset.saturating_add(length);
        }
    }

    fn apply(self) -> io::Result<()> {
        if let Some(fault) = self.fault {
            return Err(io::Error::other(fault));
        }
        for Bind {
            range,
            bytes,
            memory,
        } in self.binds
        {
            let memory = memory.as_ref().map(|(pages, offset)| (&**pages, *offset));
            range.bind(bytes.start, bytes.len(), memory)?;
        }
        let every_level =
            vk::ImageSubresourceRange::default().level_count(vk::REMAINING_MIP_LEVELS);
        for image in self.images.iter().filter(|image| image.is_compressed()) {
            image.note_changed(every_level);
        }
        Ok(())
    }
}

pub(super) unsafe fn read_binds(info: &vk::BindSparseInfo) -> Preparation {
    let mut all = Binds::default();
    for given in slice(info.p_buffer_binds, info.buffer_bind_count) {
        let range = given
            .buffer
            .object()
            .sparse
            .as_ref()
            .map(|memory| &memory.range);
        all.add_opaque(range, slice(given.p_binds, given.bind_count));
    }
    for given in slice(info.p_image_opaque_binds, info.image_opaque_bind_count) {
        let image = given.image.object();
        all.add_opaque(
            image.sparse.as_ref(),
            slice(given.p_binds, given.bind_count),
        );
        all.images.push(image.contents());
    }
    for given in slice(info.p_image_binds, info.image_bind_count) {
        let image = given.image.object();
        for bind in slice(given.p_binds, given.bind_count) {
            all.add_box(image, bind);
        }
        all.images.push(image.contents());
    }
    let explained = |error: io::Error| format!("vkQueueBindSparse cannot bind memory: {error}");
    Box::new(move || all.apply().map_err(explained))
}
