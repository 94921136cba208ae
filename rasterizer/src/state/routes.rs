//! Which of a fragment shader's outputs and input attachments lead to which of a pass's attachments.

use super::{DEPTH, MAX_ATTACHMENTS, MAX_COLOURS};

/// For each colour attachment, the location of the output that is written to it.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct OutputRoutes(pub [Option<u8>; MAX_COLOURS]);

impl Default for OutputRoutes {
    fn default() -> OutputRoutes {
        OutputRoutes(std::array::from_fn(|index| Some(index as u8)))
    }
}

impl OutputRoutes {
    pub(crate) fn attachment_at(self, location: usize) -> Option<usize> {
        self.0.iter().position(|&own| own == Some(location as u8))
    }
}

/// For each attachment, a bit for each input attachment index that reads it.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct InputRoutes(pub(crate) [u32; MAX_ATTACHMENTS]);

impl InputRoutes {
    pub const NONE: InputRoutes = InputRoutes([0; MAX_ATTACHMENTS]);
    /// The bit for an input that has no index. Those whose index is as high are read only through their descriptors.
    pub(crate) const UNINDEXED: u32 = 31;

    pub fn add(&mut self, attachment: usize, index: Option<u32>) {
        if index.is_none_or(|index| index < InputRoutes::UNINDEXED) {
            self.0[attachment] |= 1 << index.unwrap_or(InputRoutes::UNINDEXED);
        }
    }
}

/// As dynamic rendering starts.
impl Default for InputRoutes {
    fn default() -> InputRoutes {
        let mut routes = InputRoutes::NONE;
        for attachment in 0..MAX_ATTACHMENTS {
            routes.add(
                attachment,
                (attachment < DEPTH).then_some(attachment as u32),
            );
        }
        routes
    }
}
