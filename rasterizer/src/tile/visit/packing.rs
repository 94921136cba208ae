//! Packs the quads of items four to a vector, leaving out those that have no pixel.

use crate::tile::blocks::{QUAD_LANES, QUADS_IN_VECTOR};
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
    if room.len() < most {
        room.resize(most, Quad::default());
    }
    let count = if needs_order {
        pack_in_order(items, room)
    } else {
        pack_tightly(items, room)
    };
    &room[..count]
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
fn pack_in_order(items: &[Item], quads: &mut [Quad]) -> usize {
    let mut count = 0;
    for item in items {
        let mut remaining = item.occupied_quads();
        while remaining != 0 {
            let quad = item.quad(remaining.trailing_zeros() / QUAD_LANES);
            remaining &= remaining - 1;
            let open_vector = &quads[count - count % QUADS_IN_VECTOR..count];
            if open_vector.iter().any(|earlier| earlier.overlaps(&quad)) {
                count = pad(quads, count);
            }
            quads[count] = quad;
            count += 1;
        }
    }
    pad(quads, count)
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
