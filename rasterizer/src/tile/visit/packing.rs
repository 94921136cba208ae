//! Packs the quads of items four to a vector, leaving out those that have no pixel.

use crate::tile::blocks::QUADS_IN_VECTOR;
use crate::tile::lists::{Item, Quad};

/// A packed vector costs about a third more than a block.
const PACKED_COST: usize = 4;
const BLOCK_COST: usize = 3;

pub(super) fn pays(items: &[Item]) -> bool {
    let quads: usize = items.iter().map(Item::occupied_quad_count).sum();
    quads.div_ceil(QUADS_IN_VECTOR) * PACKED_COST < items.len() * BLOCK_COST
}

/// Gives whole vectors of quads, which lie in `room`. With `needs_order`, no vector has two fragments of one pixel.
pub(super) fn pack<'a>(items: &[Item], needs_order: bool, room: &'a mut Vec<Quad>) -> &'a [Quad] {
    let most = (items.len() + 1) * QUADS_IN_VECTOR;
    // In order, the worst case has a vector for each item.
    if room.len() < 2 * most {
        room.resize(2 * most, Quad::default());
    }
    let (tight, spaced) = room.split_at_mut(most);
    let count = pack_tightly(items, tight);
    if !needs_order {
        return &tight[..count];
    }
    let count = keep_overlaps_apart(&tight[..count], spaced);
    &spaced[..count]
}

/// Each quad is written, and kept only if it has a pixel, which takes no branch.
fn pack_tightly(items: &[Item], quads: &mut [Quad]) -> usize {
    let mut count = 0;
    for item in items {
        for quad in [0, 1, 2, 3].map(|index| item.quad(index)) {
            quads[count] = quad;
            count += usize::from(quad.pixels != 0);
        }
    }
    pad(quads, count)
}

/// Starts a new vector rather than put two fragments of one pixel into the same.
fn keep_overlaps_apart(mut quads: &[Quad], spaced: &mut [Quad]) -> usize {
    let mut count = 0;
    while quads.first().is_some_and(|quad| quad.pixels != 0) {
        if let Some((vector, rest)) = quads.split_first_chunk::<QUADS_IN_VECTOR>()
            && !has_overlap(vector)
        {
            spaced[count..count + QUADS_IN_VECTOR].copy_from_slice(vector);
            count += QUADS_IN_VECTOR;
            quads = rest;
            continue;
        }
        let mut taken = quads.len().min(QUADS_IN_VECTOR);
        while has_overlap(&quads[..taken]) {
            taken -= 1;
        }
        spaced[count..count + taken].copy_from_slice(&quads[..taken]);
        count = pad(spaced, count + taken);
        quads = &quads[taken..];
    }
    count
}

/// It takes no branch, since the quads of neighbouring triangles often share a position.
#[inline]
fn has_overlap(quads: &[Quad]) -> bool {
    let mut any = false;
    for (index, quad) in quads.iter().enumerate() {
        for earlier in &quads[..index] {
            any |= earlier.overlaps(quad);
        }
    }
    any
}

/// Fills up the last vector with empty copies of its last quad, and returns the new count.
fn pad(quads: &mut [Quad], count: usize) -> usize {
    let end = count.next_multiple_of(QUADS_IN_VECTOR);
    for index in count..end {
        quads[index] = Quad {
            pixels: 0,
            ..quads[count - 1]
        };
    }
    end
}
