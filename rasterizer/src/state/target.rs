//! What a pass draws to.

use std::ops::{BitOr, BitOrAssign};

use ash::vk;
use scoria_image::Surface;

use super::{DEPTH, InputRoutes, MAX_ATTACHMENTS, MAX_COLOURS, STENCIL};

/// Some of a target's attachments, by their indices.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct AttachmentSet(u16);

impl AttachmentSet {
    pub const EMPTY: AttachmentSet = AttachmentSet(0);
    pub const COLOURS: AttachmentSet = AttachmentSet((1 << MAX_COLOURS) - 1);
    pub const DEPTH_AND_STENCIL: AttachmentSet = AttachmentSet((1 << DEPTH) | (1 << STENCIL));

    pub fn only(index: usize) -> AttachmentSet {
        AttachmentSet(1 << index)
    }

    pub fn is_empty(self) -> bool {
        self == AttachmentSet::EMPTY
    }

    pub fn contains(self, index: usize) -> bool {
        self.0 & (1 << index) != 0
    }

    pub fn insert(&mut self, index: usize) {
        *self |= AttachmentSet::only(index);
    }

    pub fn without(self, other: AttachmentSet) -> AttachmentSet {
        AttachmentSet(self.0 & !other.0)
    }
}

impl BitOr for AttachmentSet {
    type Output = AttachmentSet;

    fn bitor(self, other: AttachmentSet) -> AttachmentSet {
        AttachmentSet(self.0 | other.0)
    }
}

impl BitOrAssign for AttachmentSet {
    fn bitor_assign(&mut self, other: AttachmentSet) {
        *self = *self | other;
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Resolve {
    pub surface: Surface,
    pub mode: vk::ResolveModeFlags,
    /// From a pixel of the attachment to its place in the surface.
    pub shift: [i32; 2],
}

#[derive(Clone, Copy, Debug)]
pub struct Attachment {
    /// With the view's layers as its slices.
    pub surface: Surface,
    /// Float bits or integers. Without it, the contents are loaded.
    pub clear: Option<[u32; 4]>,
    pub store: bool,
    pub resolve: Option<Resolve>,
}

/// How a pass draws to attachments that have one sample as if they had more.
#[derive(Clone, Copy, Debug)]
pub struct SingleSampled {
    pub samples: u32,
    /// How each is resolved.
    pub modes: [vk::ResolveModeFlags; MAX_ATTACHMENTS],
}

#[derive(Clone, Default, Debug)]
pub struct Target {
    pub area: vk::Rect2D,
    pub layers: u32,
    pub view_mask: u32,
    pub attachments: [Option<Attachment>; MAX_ATTACHMENTS],
    /// As the pass starts.
    pub input_routes: InputRoutes,
    pub single_sampled: Option<SingleSampled>,
}

impl Target {
    /// Each with its index.
    pub(crate) fn present_attachments(&self) -> impl Iterator<Item = (usize, &Attachment)> {
        let slots = self.attachments.iter().enumerate();
        slots.filter_map(|(index, slot)| Some((index, slot.as_ref()?)))
    }

    pub(crate) fn samples(&self) -> Option<u32> {
        self.attachments
            .iter()
            .flatten()
            .map(|attachment| attachment.surface.samples)
            .max()
    }

    /// Without multiview, there is one view, and it is numbered 0.
    pub(crate) fn views(&self) -> impl Iterator<Item = u32> + use<> {
        let mask = self.view_mask.max(1);
        (0..=mask.ilog2()).filter(move |view| mask & (1 << view) != 0)
    }

    /// With multiview, a layer between two views is left alone.
    pub(crate) fn renders_layer(&self, layer: u32) -> bool {
        self.view_mask == 0 || self.view_mask & (1 << layer) != 0
    }

    /// Tells the images what has reached their memory.
    pub(crate) fn note_drawn(&self) {
        for attachment in self.attachments.iter().flatten() {
            attachment.surface.note_drawn(self.area);
        }
    }

    pub(crate) fn note_resolved(&self) {
        let attachments = self.attachments.iter().flatten();
        for resolve in attachments.filter_map(|attachment| attachment.resolve.as_ref()) {
            let offset = vk::Offset2D {
                x: self.area.offset.x.wrapping_add(resolve.shift[0]),
                y: self.area.offset.y.wrapping_add(resolve.shift[1]),
            };
            resolve.surface.note_drawn(self.area.offset(offset));
        }
    }

    pub(crate) fn resolves(&self) -> bool {
        let mut attachments = self.attachments.iter().flatten();
        attachments.any(|attachment| attachment.resolve.is_some())
    }

    /// Those that cannot be stored or have too few samples, which only misuse can bring here.
    pub(crate) fn drop_unusable_attachments(&mut self) {
        let samples = self.samples();
        for slot in &mut self.attachments {
            if let Some(Attachment { surface, .. }) = slot
                && (!surface.format.can_be_stored() || Some(surface.samples) != samples)
            {
                *slot = None;
            }
        }
    }

    pub(crate) fn layer_count(&self) -> u32 {
        if self.view_mask == 0 {
            self.layers
        } else {
            self.view_mask.ilog2() + 1
        }
    }
}
