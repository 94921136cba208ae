//! Transfers.

use scoria_image::Blit;

use super::Replayer;
use crate::Transfer;

impl Replayer {
    pub(super) fn transfer(&mut self, transfer: &Transfer) {
        let renderer = &mut self.renderer;
        match transfer {
            Transfer::Copy { to, from } => renderer.engine().transfers().copy(*to, *from),
            Transfer::Fill(memory, word) => renderer
                .engine()
                .transfers()
                .fill(*memory, &word.to_ne_bytes()),
            Transfer::Update(memory, bytes) => memory.write(0, bytes),
            Transfer::BufferToImage(image, copy) => {
                renderer.engine().transfers().copy_to_image(image, copy)
            }
            Transfer::ImageToBuffer(image, copy) => {
                renderer.engine().transfers().copy_from_image(image, copy)
            }
            Transfer::CopyImage([source, destination], region) => renderer
                .engine()
                .transfers()
                .copy_image(source, destination, region),
            Transfer::Blit([source, destination], region, filter) => {
                renderer.engine().blit(&Blit {
                    source,
                    destination,
                    region: *region,
                    filter: *filter,
                })
            }
            Transfer::Resolve([source, destination], region) => {
                renderer.resolve_image(source, destination, region)
            }
            Transfer::Clear(image, range, value) => renderer
                .engine()
                .transfers()
                .clear_image(image, *range, *value),
            Transfer::Decode(image, range) => renderer.engine().transfers().decode(image, *range),
            // Every earlier query has finished, so there is nothing to wait for.
            Transfer::QueryResults(pool, wanted, memory) => {
                // SAFETY: the application must order every other use of these bytes with the copy.
                _ = unsafe {
                    memory.with_bytes_mut(|bytes| pool.write_results(*wanted, bytes, None))
                }
            }
        }
    }
}
