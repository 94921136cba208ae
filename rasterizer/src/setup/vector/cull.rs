//! Drops the primitives that are outside a clip plane, face the wrong way, or have no sample in their bounds.

use std::mem::offset_of;

use scoria_jit::{Access, LANES, U32, Var, argument, for_range, if_then, load, math};

use super::{Arguments, MAX_EXTENT, UNFINISHED, Vertices, extremes, pixel_bounds, uniforms};
use crate::state::outcode;
use crate::state::uniforms::Uniforms;

pub(super) fn generate() {
    let count = argument().load(offset_of!(Arguments, count), Access::Ordered);
    let kept = Var::new(U32::from(0));
    let lines = load!(word argument(), Arguments, lines);
    let margin = load!(word argument(), Arguments, margin).signed();
    let keeps = [0, 1].map(|winding| load!(word uniforms(), Uniforms, culls, winding).eq(0));
    // A triangle without area faces back, and is seen only by its edges. A line is never culled.
    let keeps_flat = lines.eq(1)
        | (lines.ne(0)
            & load!(word uniforms(), Uniforms, is_front, 0)
                .ne(0)
                .select(keeps[1], keeps[0]));
    for_range(U32::from(0), count, LANES as u32, |first| {
        let corners = load!(pointer argument(), Arguments, corners)
            .offset(first * 12)
            .gather(U32::lane_index() * 12, 0, 3, Access::Invariant);
        let Vertices { rows, x, y, area } = Vertices::load([corners[0], corners[1], corners[2]]);
        let outcode = |join: fn(U32, U32) -> U32| {
            let [low, high] =
                [0, 1].map(|word| join(join(rows[0][word], rows[1][word]), rows[2][word]) & 255);
            low | (high << outcode::FIRST_DISTANCE)
        };
        let is_candidate = (U32::lane_index() + first).lt(count)
            & (outcode(|a, b| a & b) & !outcode::UNPROJECTED).eq(0);
        let [low, high] = extremes(&x, &y);
        let is_small = (high[0] - low[0])
            .max(high[1] - low[1])
            .lt(MAX_EXTENT - margin * 2);
        let is_plain =
            is_small & (outcode(|a, b| a | b) & load!(word argument(), Arguments, clip_mask)).eq(0);
        let [_, [start, end]] = pixel_bounds([low, high], margin);
        let is_kept = (area.lt(0) & keeps[0]) | (area.gt(0) & keeps[1]) | (area.eq(0) & keeps_flat);
        let survivors = (is_candidate
            & (!is_plain | (is_kept & !(start[0].gt(end[0]) | start[1].gt(end[1])))))
        .bits();
        if_then(survivors.ne(0), || {
            // A lane that does not survive writes where the next survivor will, which then overwrites it.
            let before = math::count_ones(survivors & U32::per_lane(|lane| (1 << lane) - 1));
            let id = load!(pointer argument(), Arguments, ids)
                .offset(first * 4)
                .load_vector(0, Access::Invariant);
            let row = [
                corners[0] | (!is_plain).then_word(UNFINISHED),
                corners[1],
                corners[2],
                id,
            ];
            load!(pointer argument(), Arguments, survivors)
                .offset(kept.get() * 16)
                .scatter(before * 16, 0, 16, &row);
            kept.set(kept.get() + math::count_ones(survivors));
        });
    });
    argument().store(offset_of!(Arguments, count), kept.get());
}
