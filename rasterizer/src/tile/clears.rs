//! The work on clears that needs no tile buffer.

use super::round::{Finish, Round};
use super::window::Window;
use crate::setup::{Binner, Entry};
use crate::state::AttachmentSet;

/// Puts one of the round's clears into the bin of each tile that it touches.
pub(crate) fn bin_clear(round: &Round, index: usize, binner: &mut Binner) {
    let rectangle = round.clears[index].rectangle;
    let first_layer = rectangle.base_array_layer;
    let layers = first_layer..first_layer.saturating_add(rectangle.layer_count);
    for tile in 0..round.grid.len() {
        let position = round.grid.position(tile);
        let has_layer = if round.target.view_mask == 0 {
            layers.contains(&position.layer)
        } else {
            round.target.renders_layer(position.layer)
        };
        if has_layer && !Window::new(position.origin(), rectangle.rect).is_empty() {
            binner.add(position.into(), Entry::clear(index));
        }
    }
}

/// Carries out the clears of neighbours in a row to which nothing was drawn. Long rows fill faster than short ones.
///
/// # Safety
/// Nothing else uses the pixels of these tiles meanwhile.
pub(crate) unsafe fn clear_idle(
    round: &Round,
    tiles: &[usize],
    pending_clears: AttachmentSet,
    finish: Finish,
) {
    let origin = round.grid.position(tiles[0]).origin();
    let window = Window::across(tiles.len() as u32, origin, round.target.area);
    let is_cold = finish == Finish::Pass;
    for (index, attachment) in round.target.present_attachments() {
        if pending_clears.contains(index) && finish.keeps(attachment) {
            // SAFETY: the window has only pixels of the caller's tiles.
            unsafe { window.fill(&attachment.surface, round.clear_texels[index], is_cold) };
        }
    }
}
