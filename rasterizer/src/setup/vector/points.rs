//! Setup of 16 points at a time. One routine culls them and writes their records.

use std::array::from_fn;
use std::mem::offset_of;

use scoria_jit::{Access, Bool, F32, I32, LANES, U32, argument, choose, for_range, if_then, load};

use super::arguments::Arguments;
use super::cull::MAX_EXTENT;
use super::packed::WORD_BYTES;
use super::vertices::Vertices;
use super::writer::{Plane, Survivors, Writer};
use crate::setup::corner::Interpolants;
use crate::setup::primitive::{self, Extras, Primitive};
use crate::setup::state::MAX_POINT_SIZE;
use crate::state::outcode;
use crate::state::uniforms::SUBPIXELS;

pub(super) fn generate() {
    let count = load!(word argument(), Arguments, count);
    let record_bytes = load!(word argument(), Arguments, record_bytes);
    for_range(U32::from(0), count, LANES as u32, |first| {
        let corners = load!(pointer argument(), Arguments, corners).offset(first * WORD_BYTES);
        let ids = load!(pointer argument(), Arguments, ids).offset(first * WORD_BYTES);
        let corner = corners.load_vector(0, Access::Invariant);
        let vertices = Vertices::load([corner; 3]);
        let size = size_of_point(corner);
        let half_side = (size * (SUBPIXELS / 2) as f32).round_to_int();
        let dropping = load!(word argument(), Arguments, clip_mask) | outcode::PLANES;
        let is_kept = (vertices.any_outcode() & dropping).eq(0);
        let points = Survivors {
            corners: [corner; 3],
            id: ids.load_vector(0, Access::Invariant),
            is_unfinished: is_kept & half_side.ge(MAX_EXTENT / 2),
            vertices,
        };
        let writer = Writer {
            survivors: &points,
            first_record: first * record_bytes,
            stride: record_bytes,
            first_placement: first,
            is_later_record: Bool::from(false),
            is_front: Bool::from(true),
            bias: F32::from(0.0),
        };
        write_square(&writer, half_side, is_kept);
        if_then(record_bytes.gt(size_of::<Primitive>() as u32), || {
            write_coordinates(&writer, size);
        });
    });
}

/// A size that is not a number counts as 1.
fn size_of_point(corner: U32) -> F32 {
    let at = load!(word argument(), Arguments, point_size);
    let given = || {
        let sizes = load!(pointer argument(), Arguments, vertices).offset(at);
        let size = sizes.gather(corner, 0, 1, Access::Ordered)[0].as_float();
        [size.clamp(1.0, MAX_POINT_SIZE)]
    };
    let [size] = choose(at.ne(0), given, || [F32::from(1.0)]);
    size
}

fn write_square(writer: &Writer, half_side: I32, is_kept: Bool) {
    let vertices = &writer.survivors.vertices;
    let centre = vertices.positions[0];
    let [left, top] = centre.map(|along| along - half_side);
    let [right, bottom] = centre.map(|along| along + half_side);
    let square = [[left, top], [right, top], [right, bottom], [left, bottom]];
    writer.store_shape(&square, I32::from(0), is_kept);

    let zero = F32::from(0.0);
    let at_centre = Interpolants {
        depth: vertices.depths()[0],
        inverse_w: vertices.inverse_ws()[0],
        weights: [zero; 2],
    };
    let steps = [zero; 2];
    writer.store_paint(centre, at_centre.map(|value| Plane { value, steps }));
}

fn write_coordinates(writer: &Writer, size: F32) {
    let zero = F32::from(0.0);
    for axis in 0..2 {
        let plane = Plane {
            value: F32::from(0.5),
            steps: from_fn(|along| if along == axis { 1.0 / size } else { zero }),
        };
        let planes = size_of::<Primitive>() + offset_of!(Extras, planes);
        writer.store_plane(planes + axis * size_of::<primitive::Plane>(), plane, zero);
    }
}
