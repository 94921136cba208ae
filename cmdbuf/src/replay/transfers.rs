//! Transfers.

use scoria_image::Blit;

use super::Replayer;
use crate::command::Transfer;

impl Replayer {
    pub(super) fn transfer(&mut self, transfer: &Transfer) {
        let engine = self.renderer.engine();
        match transfer {
            Transfer::Copy { to, from } => engine.transfers().copy(*to, *from),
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
