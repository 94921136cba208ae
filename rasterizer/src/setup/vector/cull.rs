//! Drops the primitives that are outside a clip plane, face the wrong way, or have no sample in their bounds.

use std::mem::offset_of;

use scoria_jit::{Access, Bool, I32, LANES, U32, Var, argument, for_range, if_then, load, math};

use super::arguments::{Arguments, are_filled, are_lines, front_windings, kept_windings};
use super::packed::{ROW_BYTES, Survivor, WORD_BYTES};
use super::vertices::{Vertices, pixels_near, scissor};
use crate::setup::rules::{self, BoundingBox, Culling};
use crate::state::outcode;

/// Up to this extent in subpixels, areas and edge functions fit in 32 bits.
pub(super) const MAX_EXTENT: i32 = 1 << 14;

pub(super) fn generate() {
    let count = argument().load(offset_of!(Arguments, count), Access::Ordered);
    let kept = Var::new(U32::from(0));
    let margin = load!(word argument(), Arguments, margin).signed();
    let mut culling = Culling::new(front_windings(), kept_windings(), !are_filled());
    // A line has no area, and is never culled.
    culling.keeps_without_area = culling.keeps_without_area | are_lines();
    for_range(U32::from(0), count, LANES as u32, |first| {
        let corners = load_corners(first);
        let vertices = Vertices::load(corners);
        let exists = (U32::lane_index() + first).lt(count);
        let is_candidate = exists & (vertices.shared_outcode() & outcode::PLANES).eq(0);
        let bounding_box = BoundingBox::of(&vertices.positions);
        let is_plain = is_small(bounding_box, margin) & needs_no_clipping(&vertices);
        let bounds = pixels_near(bounding_box, margin).within(scissor());
        let is_seen = culling.keeps(vertices.area) & !bounds.is_empty();
        // The area and the bounds of the others mean nothing, so the scalar path decides for them.
        let survivors = (is_candidate & (!is_plain | is_seen)).bits();
        if_then(survivors.ne(0), || {
            let ids = load!(pointer argument(), Arguments, ids).offset(first * WORD_BYTES);
            let id = ids.load_vector(0, Access::Invariant);
            append(Survivor::new(corners, id, !is_plain), survivors, kept);
        });
    });
    argument().store(offset_of!(Arguments, count), kept.get());
}

/// Of the 16 primitives from `first` on.
fn load_corners(first: U32) -> [U32; 3] {
    const STRIDE: u32 = 3 * WORD_BYTES;
    let list = load!(pointer argument(), Arguments, corners).offset(first * STRIDE);
    let corners = list.gather(U32::lane_index() * STRIDE, 0, 3, Access::Invariant);
    [corners[0], corners[1], corners[2]]
}

fn is_small(bounding_box: BoundingBox<I32>, margin: I32) -> Bool {
    let [width, height] = rules::difference(bounding_box.high, bounding_box.low);
    width.max(height).lt(MAX_EXTENT - margin * 2)
}

fn needs_no_clipping(vertices: &Vertices) -> Bool {
    (vertices.any_outcode() & load!(word argument(), Arguments, clip_mask)).eq(0)
}

/// Adds the lanes whose bits are set to the list, which holds `kept` survivors.
fn append(survivor: Survivor<U32>, lanes: U32, kept: Var<U32>) {
    // A lane that does not survive writes where the next survivor will, which then overwrites it.
    let earlier_lanes = U32::per_lane(|lane| (1 << lane) - 1);
    let place = math::count_ones(lanes & earlier_lanes);
    let end = load!(pointer argument(), Arguments, survivors).offset(kept.get() * ROW_BYTES);
    end.scatter(place * ROW_BYTES, 0, ROW_BYTES, &survivor.to_row());
    kept.set(kept.get() + math::count_ones(lanes));
}
