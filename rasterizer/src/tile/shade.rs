//! Hands waiting items to the fragment routine, packing their quads if that saves vectors.

use scoria_jit::Lanes;

use super::coverage::Item;
use super::fragment::Arguments;
use super::{Part, Tile, Waiting};

/// One quad of an item. Four in a row make a vector.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Quad {
    /// Byte offsets, as in `Item` but to the quad.
    pub primitive: u32,
    pub position: u32,
    pub sample_masks: u32,
    /// Four bits.
    pub pixels: u32,
}

fn quad_of(item: &Item, quad: u32) -> Quad {
    let pixels = u32::from(item.pixels) >> (4 * quad) & 15;
    Quad {
        primitive: item.primitive,
        position: item.block + 16 * quad,
        sample_masks: item.sample_masks + 16 * quad,
        pixels,
    }
}

/// The lowest bit of each quad that has a pixel.
fn occupied_quads(item: &Item) -> u32 {
    let pairs = u32::from(item.pixels | item.pixels >> 1);
    (pairs | pairs >> 2) & 0x1111
}

/// Fills up the last vector with empty copies of its last quad, and returns the new count.
fn pad(quads: &mut [Quad], count: usize) -> usize {
    let end = count.next_multiple_of(4);
    for index in count..end {
        quads[index] = Quad {
            pixels: 0,
            ..quads[count - 1]
        };
    }
    end
}

fn pack(items: &[Item], quads: &mut [Quad]) -> usize {
    let mut count = 0;
    for item in items {
        for quad in [0, 1, 2, 3].map(|quad| quad_of(item, quad)) {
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
        let mut occupied = occupied_quads(item);
        while occupied != 0 {
            let quad = quad_of(item, occupied.trailing_zeros() / 4);
            if quads[count & !3..count].iter().any(|earlier| {
                earlier.position == quad.position && earlier.pixels & quad.pixels != 0
            }) {
                count = pad(quads, count);
            }
            (quads[count], count, occupied) = (quad, count + 1, occupied & (occupied - 1));
        }
    }
    pad(quads, count)
}

impl Tile<'_> {
    pub(super) fn shade(&mut self, run: &Waiting) {
        let visit = self.visit;
        let scratch = &mut *self.scratch;
        let Some(draw) = visit.round.draws.get(run.draw) else {
            return;
        };
        let batch = &visit.batches[run.batch];
        let items = &scratch.items[run.items.clone()];
        let fragments = draw.plan;
        let occupied: usize = items
            .iter()
            .map(|item| ((occupied_quads(item) * 0x1111) >> 12 & 7) as usize)
            .sum();
        // A packed vector costs about a third more than a block.
        let (part, list, bytes) =
            if occupied.div_ceil(4) * 4 < items.len() * 3 && !fragments.sees_lanes {
                scratch.quads.resize(
                    scratch.quads.len().max(4 * items.len() + 4),
                    Quad::default(),
                );
                let count = if fragments.needs_order {
                    pack_in_order(items, &mut scratch.quads)
                } else {
                    pack(items, &mut scratch.quads)
                };
                (
                    Part::Quads,
                    scratch.quads.as_ptr().cast(),
                    count * size_of::<Quad>(),
                )
            } else {
                (Part::Blocks, items.as_ptr().cast(), size_of_val(items))
            };
        let mut arguments = Arguments {
            samples_passed: Lanes::default(),
            draw: draw.arguments,
            buffer: scratch.buffer.as_mut_ptr(),
            primitives: batch.primitives.as_ptr(),
            vertices: batch.shaded.vertices.as_ptr(),
            sample_masks: scratch.sample_masks.as_ptr().cast(),
            list,
            list_bytes: bytes as u32,
            origin: self.origin,
        };
        let vectors = if part == Part::Blocks {
            items.len()
        } else {
            bytes / size_of::<[Quad; 4]>()
        };
        if let Some(routine) = fragments.routine_for(visit.context, part, vectors) {
            // SAFETY: the list names primitives of this batch and blocks of this tile, and the routine was made for the
            // draw's target and descriptors.
            unsafe { routine.run((&raw mut arguments).cast(), self.frame) };
        }
        if fragments.counting {
            visit
                .counters
                .samples_passed
                .add(arguments.samples_passed.into_iter().map(u64::from).sum());
        }
    }
}
