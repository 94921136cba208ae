//! Loads a tile's attachments into the buffer, and stores and resolves them.

use ash::vk::ResolveModeFlags as Mode;
use scoria_image::Surface;

use super::Tile;
use crate::state::{Attachment, AttachmentSet, Resolve};
use crate::tile::blocks::BLOCKS;
use crate::tile::generate::resolve;
use crate::tile::keys::ResolveKey;
use crate::tile::planes::Planes;
use crate::tile::round::Finish;
use crate::tile::window::Window;

/// What has become of an attachment in this tile.
#[derive(Clone, Copy)]
enum Contents {
    /// The buffer has newer pixels than memory.
    Written,
    /// Every pixel is this texel, which has yet to reach memory.
    Cleared([u32; 4]),
    /// Memory is up to date.
    Unchanged,
}

impl<'a> Tile<'a> {
    fn window(&self) -> Window {
        Window::new(self.origin, self.visit.round.target.area)
    }

    fn attachment(&self, index: usize) -> Option<&'a Attachment> {
        self.visit.round.target.attachments[index].as_ref()
    }

    /// Must come before the first write to a colour. `hidden` has the pixels of each block that are about to be replaced.
    pub(super) fn load_colours(&mut self, hidden: &[u16; BLOCKS]) {
        let colours = std::mem::take(&mut self.unloaded);
        if colours.is_empty() {
            return;
        }
        if self
            .window()
            .blocks()
            .all(|block| hidden[block] == u16::MAX)
        {
            self.fresh |= colours;
        } else {
            self.load(colours);
        }
    }

    pub(super) fn load(&mut self, attachments: AttachmentSet) {
        let round = self.visit.round;
        let window = self.window();
        let buffer = &mut self.scratch.buffer;
        for (index, attachment) in round.target.present_attachments() {
            if !attachments.contains(index) {
                continue;
            }
            let planes = buffer.planes(index);
            if self.visit.pending_clears.contains(index) {
                let whole_tile = Window::whole_tile(self.origin);
                buffer.fill(planes, round.clear_texels[index], &whole_tile);
            } else {
                window.for_pages(&attachment.surface, |part, _| {
                    // SAFETY: only this tile's worker writes these pixels while the pass runs.
                    unsafe { buffer.read(planes, &attachment.surface, part) };
                });
            }
        }
    }

    /// Writes out what the round must leave in memory. `loaded` has the attachments that are in the buffer.
    pub(super) fn store(&mut self, loaded: AttachmentSet) {
        let visit = self.visit;
        let round = visit.round;
        let resolves =
            visit.finish == Finish::Pass && round.target.renders_layer(self.origin.layer);
        for (index, attachment) in round.target.present_attachments() {
            let contents = if loaded.contains(index) && round.written.contains(index) {
                Contents::Written
            } else if visit.pending_clears.contains(index) {
                Contents::Cleared(round.clear_texels[index])
            } else {
                Contents::Unchanged
            };
            if visit.finish.keeps(attachment) {
                self.store_attachment(index, contents);
            }
            if resolves {
                self.resolve_attachment(index, contents, loaded);
            }
        }
    }

    /// # Safety
    /// Nothing else uses the window's pixels of the surface meanwhile.
    unsafe fn write(&mut self, planes: Planes, surface: &Surface, window: &Window, is_cold: bool) {
        window.for_pages(surface, |part, is_resident| {
            if is_resident {
                // SAFETY: passed on from the caller.
                unsafe { self.scratch.buffer.write(planes, surface, part, is_cold) };
            }
        });
    }

    fn store_attachment(&mut self, index: usize, contents: Contents) {
        let Some(Attachment { surface, .. }) = self.attachment(index) else {
            return;
        };
        let window = self.window();
        let ends_pass = self.visit.finish == Finish::Pass;
        let is_counted_as_done = self.visit.round.written.contains(index);
        match contents {
            Contents::Written => {
                let planes = self.scratch.buffer.planes(index);
                let is_cold = ends_pass && self.fresh.contains(index);
                // SAFETY: the pixels belong to this tile's worker.
                unsafe { self.write(planes, surface, &window, is_cold) };
            }
            // The round takes any clear of what it writes as done.
            Contents::Cleared(texel)
                if self.visit.finish != Finish::Draws || is_counted_as_done =>
            {
                // SAFETY: the pixels belong to this tile's worker.
                unsafe { window.fill(surface, texel, ends_pass) };
            }
            Contents::Cleared(_) | Contents::Unchanged => {}
        }
    }

    /// Does nothing for an attachment that has no resolve.
    fn resolve_attachment(&mut self, index: usize, contents: Contents, loaded: AttachmentSet) {
        let attachment = self.attachment(index);
        let Some(resolve) = attachment.and_then(|attachment| attachment.resolve.as_ref()) else {
            return;
        };
        let destination = self.window().shifted(resolve.shift);
        let is_cold = true;
        if let Contents::Cleared(texel) = contents {
            // SAFETY: the pixels that the tile resolves to belong to its worker.
            unsafe { destination.fill(&resolve.surface, texel, is_cold) };
            return;
        }
        self.load(AttachmentSet::only(index).without(loaded));
        if let Some(resolved) = self.resolve_in_buffer(index, resolve) {
            // SAFETY: the pixels that the tile resolves to belong to its worker.
            unsafe { self.write(resolved, &resolve.surface, &destination, is_cold) };
        }
    }

    /// Gives the planes that have the result, or `None` if the formats do not match.
    fn resolve_in_buffer(&mut self, index: usize, resolve: &Resolve) -> Option<Planes> {
        let buffer = &mut self.scratch.buffer;
        let format = resolve.surface.format;
        let mode = resolve.mode;
        let from = buffer.planes(index);
        if format.words() != usize::from(from.words) {
            return None;
        }
        if mode == Mode::SAMPLE_ZERO || (mode == Mode::AVERAGE && format.is_integer()) {
            return Some(from.first_sample());
        }
        let key = ResolveKey {
            format,
            mode,
            from,
            to: buffer.spare_planes(from.words),
        };
        let slot = self.visit.routines.resolves.entry(&key);
        let compiler = &self.visit.context.compiler;
        let routine = compiler.routine(&slot, "resolve", || resolve::generate(&key));
        // SAFETY: the routine touches only the planes in its key, which the buffer has.
        unsafe { routine.run(buffer.as_mut_ptr(), self.frame) };
        Some(key.to)
    }
}
