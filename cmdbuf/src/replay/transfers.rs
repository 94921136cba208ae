//! Transfers.

use ash::vk;
use scoria_image::{Blit, BufferImageCopy, Image};
use scoria_runtime::Region;

use super::Replayer;
use crate::command::{IndirectCopies, Transfer};

impl IndirectCopies {
    /// The parameters of each copy that has any.
    fn each(self) -> impl Iterator<Item = Region> {
        let offsets =
            (0..self.count.into()).map(move |index: u64| index.saturating_mul(self.stride));
        let all = offsets.map(move |offset| self.parameters.from(offset as usize));
        all.take_while(|parameters| !parameters.is_empty())
    }
}

impl Replayer {
    /// Reads a `VkCopyMemoryIndirectCommandKHR`.
    fn copy_indirectly(&mut self, parameters: Region) {
        let [source, destination, size]: [u64; 3] = parameters.read(0);
        let from = self.addresses.range(source, size);
        let to = self.addresses.range(destination, size);
        self.renderer.engine().transfers().copy(to, from);
    }

    /// Reads a `VkCopyMemoryToImageIndirectCommandKHR`, whose subresource the command has too.
    fn copy_to_image_indirectly(
        &mut self,
        image: &Image,
        parameters: Region,
        subresource: vk::ImageSubresourceLayers,
    ) {
        let words: [u32; 12] = parameters.read(size_of::<u64>());
        let [row_length, image_height, .., x, y, z, width, height, depth] = words;
        let [x, y, z] = [x, y, z].map(u32::cast_signed);
        // The layers may name a volume's slices, which the offset then names again.
        let z = if subresource.base_array_layer > 0 {
            0
        } else {
            z
        };
        let copy = BufferImageCopy {
            memory: self.addresses.from(parameters.read(0)),
            row_length,
            image_height,
            subresource,
            offset: vk::Offset3D { x, y, z },
            extent: vk::Extent3D {
                width,
                height,
                depth,
            },
        };
        self.renderer
            .engine()
            .transfers()
            .copy_to_image(image, &copy);
    }
    pub(super) fn transfer(&mut self, transfer: &Transfer) {
        let engine = self.renderer.engine();
        match transfer {
            Transfer::Copy { to, from } => engine.transfers().copy(*to, *from),
            Transfer::IndirectCopies(copies) => {
                for parameters in copies.each() {
                    self.copy_indirectly(parameters);
                }
            }
            Transfer::IndirectCopiesToImage(image, copies, subresources) => {
                for (parameters, &subresource) in copies.each().zip(subresources) {
                    self.copy_to_image_indirectly(image, parameters, subresource);
                }
            }
            Transfer::Fill(memory, word) => engine.transfers().fill(*memory, &word.to_ne_bytes()),
            Transfer::Update(memory, bytes) => memory.write(0, bytes),
            Transfer::BufferToImage(image, copy) => engine.transfers().copy_to_image(image, copy),
            Transfer::ImageToBuffer(image, copy) => engine.transfers().copy_from_image(image, copy),
            Transfer::CopyImage([source, destination], region) => {
                engine.transfers().copy_image(source, destination, region);
            }
            Transfer::Blit([source, destination], region, filter) => engine.blit(&Blit {
                source,
                destination,
                region: *region,
                filter: *filter,
            }),
            Transfer::Resolve([source, destination], region) => {
                self.renderer.resolve_image(source, destination, region);
            }
            Transfer::Clear(image, range, value) => {
                engine.transfers().clear_image(image, *range, *value);
            }
            Transfer::BlocksChanged(image, range) => image.note_changed(*range),
            Transfer::QueryResults(pool, wanted, memory) => {
                // Every earlier query has finished, so there is nothing to wait for.
                let write = |bytes: &mut [u8]| pool.write_results(*wanted, bytes, None);
                // SAFETY: the application must order every other use of these bytes with the copy.
                unsafe { memory.with_bytes_mut(write) };
            }
        }
    }
}
