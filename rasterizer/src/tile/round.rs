//! What a pass hands to the tiles in each of its rounds.

use ash::vk;
use scoria_jit::Lanes;

use super::plan::FragmentPlan;
use crate::setup::EntryRange;
use crate::state::{
    Attachment, AttachmentSet, Counters, DrawArguments, Grid, MAX_ATTACHMENTS, Target,
};

/// What workers see of a pass.
pub(crate) struct Round<'a> {
    pub target: &'a Target,
    pub grid: Grid,
    pub draws: &'a dyn Draws,
    pub clears: &'a [Clear],
    /// What the pass clears each attachment to as it begins.
    pub clear_texels: &'a [[u32; 4]; MAX_ATTACHMENTS],
    /// The attachments that the draws and the clears read or write, and those that they write.
    pub used: AttachmentSet,
    pub written: AttachmentSet,
}

/// What the tiles need of a draw.
#[derive(Clone, Copy)]
pub(crate) struct Draw<'a> {
    pub arguments: &'a DrawArguments,
    pub plan: &'a FragmentPlan,
    /// `None` unless a query is active.
    pub counters: Option<&'a Counters>,
}

impl Draw<'_> {
    pub(super) fn count_samples(&self, passed_in_each_lane: Lanes) {
        if let Some(counters) = self.counters {
            let passed = passed_in_each_lane.into_iter().map(u64::from).sum();
            counters.samples_passed.add(passed);
        }
    }
}

/// The draws that the entries of bins name.
pub(crate) trait Draws: Sync {
    /// Gives `None` for a draw that rasterizes nothing.
    fn get(&self, draw: usize) -> Option<Draw<'_>>;
}

/// A queued `vkCmdClearAttachments`.
pub(crate) struct Clear {
    pub attachment: usize,
    pub texel: [u32; 4],
    pub rectangle: vk::ClearRect,
}

/// A run of one batch's bin entries for one tile.
#[derive(Clone, Copy)]
pub(crate) struct Bin {
    pub batch: u32,
    pub entries: EntryRange,
}

/// How much of the attachments a round must leave in memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Finish {
    /// The tiles that were drawn to.
    Draws,
    /// Also the clears.
    Everything,
    /// What the attachments' store and resolve operations ask for.
    Pass,
}

impl Finish {
    /// Whether the attachment's contents are still needed after the round.
    pub(super) fn keeps(self, attachment: &Attachment) -> bool {
        attachment.store || self != Finish::Pass
    }
}
