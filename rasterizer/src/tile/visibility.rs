//! Strikes out the waiting pixels that a later opaque fragment will overwrite, so that they are never shaded.

use super::Round;
use super::Scratch;
use super::coverage::BLOCKS;

pub(super) fn strike_hidden(round: &Round, scratch: &mut Scratch) {
    let fragments = |draw: usize| round.draws.get(draw).map(|draw| draw.plan);
    let Some(last_opaque) = scratch
        .waiting
        .iter()
        .rposition(|run| fragments(run.draw).is_some_and(|plan| plan.is_opaque))
    else {
        return;
    };
    let mut hidden = [0_u16; BLOCKS];
    for run in scratch.waiting[..=last_opaque].iter_mut().rev() {
        let Some(plan) = fragments(run.draw) else {
            continue;
        };
        let hides = if plan.is_opaque { u16::MAX } else { 0 };
        let yields = if plan.may_be_hidden { u16::MAX } else { 0 };
        // Survivors move toward the end of the run, without a branch.
        let items = &mut scratch.items[run.items.clone()];
        let mut kept = run.items.len();
        for index in (0..items.len()).rev() {
            let mut item = items[index];
            let covered = &mut hidden[item.block as usize / 64 % BLOCKS];
            item.pixels &= !(*covered & yields);
            *covered |= item.whole_pixels & hides;
            items[kept - 1] = item;
            kept -= usize::from(item.pixels != 0);
        }
        run.items.start += kept;
    }
}
