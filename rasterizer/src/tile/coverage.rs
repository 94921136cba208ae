//! The coverage routine: walks primitives over a tile, runs the early tests and lists the blocks to shade.
//!
//! One vector first tests the 16 blocks of a region against the edges, and then the 16 pixels of each block that is left.

use std::mem::offset_of;

use scoria_jit::{
    Access, Bool, F32, I32, Lanes, Ptr, U32, Var, argument, choose, for_range, if_else, load,
    scratch, while_loop,
};

use super::depth_stencil::{DepthStencilKey, Pixels, Sample, Tester};
use super::{Draw, Part, TILE_SIZE, Tile};

use crate::setup::{Batch, Entry, Flags, PackedPixel, Plane, Primitive, RecordInTile};
use crate::state::uniforms::Uniforms;

pub(super) const BLOCKS: usize = (TILE_SIZE * TILE_SIZE / 16) as usize;

/// Some pixels of one primitive in one block.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Item {
    /// Byte offsets: of the primitive's record in its batch, and of the block in a plane.
    pub primitive: u32,
    pub block: u32,
    /// A bit for each lane that has any sample, and for each that has them all.
    pub pixels: u16,
    pub whole_pixels: u16,
    /// The byte offset of its sample masks.
    pub sample_masks: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct CoverageKey {
    pub(super) samples: u32,
    pub(super) tests: DepthStencilKey,
    pub(super) lists_items: bool,
    pub(super) counts_samples: bool,
    /// The sample masks of an item also keep the coverage from before the tests, in their upper half.
    pub(super) keeps_untested: bool,
}

#[repr(C)]
struct Arguments {
    /// Set by the routine, for each lane.
    samples_passed: Lanes,
    uniforms: *const Uniforms,
    buffer: *mut u8,
    primitives: *const u8,
    entries: *const Entry,
    items: *mut Item,
    sample_masks: *mut u8,
    origin: [u32; 2],
    has_four_edges: u32,
    /// The sizes of both lists in bytes. The routine leaves how far it came in each.
    entry_bytes: u32,
    item_bytes: u32,
    item_limit: u32,
}

/// Returns how many of the entries it took. It stops early once `capacity` items are listed.
pub(super) fn run(
    tile: &mut Tile,
    draw: Draw,
    batch: &Batch,
    entries: &[Entry],
    capacity: usize,
) -> usize {
    let mut arguments = Arguments {
        samples_passed: Lanes::default(),
        uniforms: draw.arguments.uniforms,
        buffer: tile.scratch.buffer.as_mut_ptr(),
        primitives: batch.primitives.as_ptr(),
        entries: entries.as_ptr(),
        items: tile.scratch.items.as_mut_ptr(),
        sample_masks: tile.scratch.sample_masks.as_mut_ptr().cast(),
        origin: [tile.origin[0], tile.origin[1]],
        has_four_edges: draw.plan.has_four_edges.into(),
        entry_bytes: size_of_val(entries) as u32,
        item_bytes: (tile.scratch.item_count * size_of::<Item>()) as u32,
        item_limit: (capacity * size_of::<Item>()) as u32,
    };
    let Some(routine) = draw.plan.routine(tile.visit.context, Part::Coverage) else {
        return entries.len();
    };
    // SAFETY: each entry's primitive touches this tile, the buffer has the planes in the routine's key, and the lists
    // have room for one primitive beyond the limit.
    unsafe { routine.run((&raw mut arguments).cast(), tile.frame) };
    if draw.plan.counting {
        tile.visit
            .counters
            .samples_passed
            .add(arguments.samples_passed.into_iter().map(u64::from).sum());
    }
    tile.scratch.item_count = arguments.item_bytes as usize / size_of::<Item>();
    arguments.entry_bytes as usize / size_of::<Entry>()
}

/// Where each lane lies in a block. The blocks of a region lie in the same order.
pub(super) fn lane_position(axis: u32) -> U32 {
    U32::per_lane(|lane| position_of(lane, axis))
}

fn position_of(lane: u32, axis: u32) -> u32 {
    (lane >> axis & 1) | (lane >> (axis + 1) & 2)
}

/// For each block, the position of its first pixel in the tile.
static BLOCK_POSITIONS: [[f32; 2]; BLOCKS] = {
    let mut positions = [[0.0; 2]; BLOCKS];
    let mut block = 0;
    while block < BLOCKS {
        positions[block] = [(block % 16 * 4) as f32, (block / 16 * 4) as f32];
        block += 1;
    }
    positions
};

/// The position in the tile of each lane of the block at this byte offset.
pub(super) fn block_positions(block: U32) -> [F32; 2] {
    let entry = Ptr::constant(BLOCK_POSITIONS.as_ptr()).offset(block >> 3);
    [0, 1].map(|axis| {
        entry.load(4 * axis as usize, Access::Invariant).as_float()
            + lane_position(axis).signed().to_float()
    })
}

/// A plane's value at an offset from its origin. Offsets are exact, so every routine gets the same value.
pub(super) fn evaluate([value, along_x, along_y]: [F32; 3], [x, y]: [F32; 2]) -> F32 {
    along_x.mul_add(x, along_y.mul_add(y, value))
}

pub(super) fn sample_offset(uniforms: Ptr, sample: usize) -> [F32; 2] {
    [0, 1].map(|axis| load!(float uniforms, Uniforms, sample_offsets, 2 * sample + axis))
}

/// From the depth at a pixel's centre. The bias stays apart from both.
pub(super) fn depth_at_sample(
    [_, along_x, along_y]: [F32; 3],
    [centre, bias]: [F32; 2],
    uniforms: Ptr,
    sample: usize,
    samples: u32,
) -> [F32; 2] {
    let [x, y] = sample_offset(uniforms, sample);
    [
        if samples == 1 {
            centre
        } else {
            centre + along_x.mul_add(x, along_y * y)
        },
        bias,
    ]
}

struct Walk<'a> {
    key: &'a CoverageKey,
    uniforms: Ptr,
    origin: [U32; 2],
    item_bytes: Var<U32>,
    samples_passed: Var<U32>,
}

/// One primitive in the tile.
struct Current {
    entry: RecordInTile<U32>,
    record: Ptr,
}

struct EdgeWalk {
    a: I32,
    b: I32,
    /// At the tile's first pixel.
    c: I32,
    /// From a block's first pixel to each lane.
    lanes: I32,
    /// From a pixel's centre to each sample.
    samples: Vec<I32>,
}

static NO_EDGES: [u32; 16] = [0; 16];

pub(super) fn generate(key: &CoverageKey) {
    let walk = Walk {
        key,
        uniforms: load!(pointer argument(), Arguments, uniforms),
        origin: [0, 1].map(|axis| load!(word argument(), Arguments, origin, axis)),
        item_bytes: Var::new(argument().load(offset_of!(Arguments, item_bytes), Access::Ordered)),
        samples_passed: Var::new(U32::from(0)),
    };
    let position = Var::new(U32::from(0));
    let end = argument().load(offset_of!(Arguments, entry_bytes), Access::Ordered);
    let each_primitive = |edges: usize| {
        while_loop(
            || {
                position.get().lt(end)
                    & walk
                        .item_bytes
                        .get()
                        .lt(load!(word argument(), Arguments, item_limit))
            },
            || {
                let entry = load!(pointer argument(), Arguments, entries)
                    .offset(position.get())
                    .load(offset_of!(Entry, primitive), Access::Invariant);
                let entry = RecordInTile(entry);
                walk.primitive(
                    &Current {
                        entry,
                        record: load!(pointer argument(), Arguments, primitives)
                            .offset(entry.offset()),
                    },
                    edges,
                );
                position.set(position.get() + size_of::<Entry>() as u32);
            },
        );
    };
    // Both are in one routine, so that changing the polygon mode compiles nothing.
    if_else(
        load!(word argument(), Arguments, has_four_edges).ne(0),
        || each_primitive(4),
        || each_primitive(3),
    );
    argument().store(offset_of!(Arguments, entry_bytes), position.get());
    argument().store(offset_of!(Arguments, item_bytes), walk.item_bytes.get());
    argument().store_vector(
        offset_of!(Arguments, samples_passed),
        walk.samples_passed.get(),
    );
}

impl Walk<'_> {
    fn primitive(&self, current: &Current, edges: usize) {
        let bounds = [
            PackedPixel(load!(word current.record, Primitive, bounds.first)),
            PackedPixel(load!(word current.record, Primitive, bounds.last)),
        ];
        let in_tile =
            |end: usize, axis: usize| (bounds[end].along(axis) - self.origin[axis]).signed();
        let first = [0, 1].map(|axis| in_tile(0, axis).max(0).unsigned());
        let last = [0, 1].map(|axis| in_tile(1, axis).min(TILE_SIZE as i32 - 1).unsigned());
        let fills_tile = (current.entry.crossing_edges()
            | first[0]
            | first[1]
            | (last[0] & last[1] ^ (TILE_SIZE - 1)))
            .eq(0);
        let further_blocks = [0, 1].map(|axis| (last[axis] >> 2) - (first[axis] >> 2));
        let special =
            current.entry.enclosing_edges() | flags_of(current.record).masked(Flags::BOUNDED);
        let every_block = || {
            for_range(U32::from(0), U32::from(64 * BLOCKS as u32), 64, |block| {
                self.block(current, block, &|_| Bool::from(true))
            })
        };
        if_else(
            ((further_blocks[0] | further_blocks[1]) >> 2 | special).eq(0),
            || self.few_blocks(current, edges, first, further_blocks),
            || {
                if_else(fills_tile, every_block, || {
                    self.regions(current, edges, first, last)
                })
            },
        );
    }

    /// How far an edge's value may rise from a block's first pixel to any of its samples.
    fn rise(&self, a: I32, b: I32) -> I32 {
        let reach = if self.key.samples == 1 {
            I32::from(0)
        } else {
            ((a.abs() + b.abs()) >> 1) + 1
        };
        (a.max(0) + b.max(0)) * 3 + reach
    }

    /// For a primitive within one region, evaluating its edges afresh in each block costs less than preparing steps.
    fn few_blocks(&self, current: &Current, edges: usize, first: [U32; 2], further: [U32; 2]) {
        let touched = || {
            let [x, y] = [0, 1].map(|axis| {
                (lane_position(axis as u32) * 4 + (self.origin[axis] + (first[axis] & !3))).signed()
            });
            let in_bounds =
                ((further[0] - lane_position(0)) | (further[1] - lane_position(1))).signed();
            let margin = (0..edges).fold(in_bounds, |all, index| {
                let [a, b, c] = coefficients(current.record, index);
                all | (a * x + b * y + (c + self.rise(a, b)))
            });
            [margin.gt(-1).bits()]
        };
        // Of 2 × 2 blocks, too few would be rejected.
        let [blocks] = choose(
            (further[0] | further[1]).lt(2),
            || [(further[0] * 2 + 1) * (further[1] * 4 + 1)],
            touched,
        );
        for_each_block(
            blocks,
            (first[1] >> 2 << 10) + (first[0] >> 2 << 6),
            |block, _| {
                let [x, y] = [0, 1].map(|axis| {
                    (lane_position(axis)
                        + (self.origin[axis as usize] + (block >> (4 + 4 * axis) & 60)))
                        .signed()
                });
                self.block(current, block, &|sample| {
                    let margins = (0..edges).map(|index| {
                        let [a, b, c] = coefficients(current.record, index);
                        a * x + b * y + c + self.to_sample(current.record, index, sample)
                    });
                    margins
                        .fold(I32::from(0), |all, margin| all | margin)
                        .gt(-1)
                });
            },
        );
    }

    /// What an edge's value gains from a pixel's centre to a sample.
    fn to_sample(&self, record: Ptr, edge: usize, sample: usize) -> I32 {
        let [a, b, _] = coefficients(record, edge);
        let sixteenths = flags_of(record).remainder(edge).signed();
        let [x, y] = [0, 1].map(|axis| {
            load!(word self.uniforms, Uniforms, coverage_offsets, 2 * sample + axis).signed()
        });
        if self.key.samples == 1 {
            I32::from(0)
        } else {
            (sixteenths + a * x + b * y) >> 4
        }
    }

    fn edge(&self, current: &Current, index: usize) -> EdgeWalk {
        let record = current
            .entry
            .is_crossed_by(index)
            .select(current.record, Ptr::constant(NO_EDGES.as_ptr()));
        let [a, b, c] = coefficients(record, index);
        EdgeWalk {
            a,
            b,
            c: c + a * self.origin[0].signed() + b * self.origin[1].signed(),
            lanes: a * lane_position(0).signed() + b * lane_position(1).signed(),
            samples: (0..self.key.samples as usize)
                .map(|sample| self.to_sample(record, index, sample))
                .collect(),
        }
    }

    fn regions(&self, current: &Current, edges: usize, first: [U32; 2], last: [U32; 2]) {
        let edges: Vec<EdgeWalk> = (0..edges).map(|index| self.edge(current, index)).collect();
        let block_values = scratch(64 * edges.len() as u32);
        let is_bounded = flags_of(current.record).has(Flags::BOUNDED);
        for_range(first[1] & !3, last[1] + 1, 16, |top| {
            for_range(first[0] & !3, last[0] + 1, 16, |left| {
                // Negative for a block that is beyond the bounds, or whose best sample is outside an edge.
                let mut margin = ((last[0] - left - lane_position(0) * 4)
                    | (last[1] - top - lane_position(1) * 4))
                    .signed();
                for (index, edge) in edges.iter().enumerate() {
                    let values = (edge.lanes << 2)
                        + (edge.c + edge.a * left.signed() + edge.b * top.signed());
                    margin = margin | (values + self.rise(edge.a, edge.b));
                    block_values.store_vector(64 * index, values.unsigned());
                }
                for_each_block(
                    margin.lt(0).bits() ^ 0xffff,
                    (top << 8) + (left << 4),
                    |block, lane| {
                        let [bounds] = choose(
                            is_bounded,
                            || [outside_bounds(block, first, last)],
                            || [I32::from(0)],
                        );
                        let centres: Vec<I32> = (0..edges.len())
                            .map(|index| {
                                edges[index].lanes
                                    + block_values
                                        .offset(lane * 4)
                                        .load(64 * index, Access::Ordered)
                                        .signed()
                            })
                            .collect();
                        self.block(current, block, &|sample| {
                            centres
                                .iter()
                                .zip(&edges)
                                .fold(bounds, |all, (&centre, edge)| {
                                    all | (centre + edge.samples[sample])
                                })
                                .gt(-1)
                        });
                    },
                );
            });
        });
    }

    /// `block` is its byte offset in a plane.
    fn block(&self, current: &Current, block: U32, covers: &dyn Fn(usize) -> Bool) {
        let key = self.key;
        let record = current.record;
        let plane = [0, 1, 2].map(|word| load!(float record, Primitive, depth, word));
        let origin = [
            offset_of!(Primitive, depth),
            offset_of!(Primitive, inverse_w),
        ]
        .map(|row| {
            record
                .load(row + offset_of!(Plane, rider), Access::Invariant)
                .as_float()
        });
        let positions = block_positions(block);
        let centre = evaluate(
            plane,
            [0, 1].map(|axis| {
                positions[axis] + (self.origin[axis].signed().to_float() + 0.5 - origin[axis])
            }),
        );
        let centre = [centre, load!(float record, Primitive, bias)];
        let pixels = Pixels::Block(load!(pointer argument(), Arguments, buffer).offset(block));
        let tester = Tester {
            key: key.tests,
            samples: key.samples,
            pixels,
            uniforms: self.uniforms,
            flags: flags_of(record),
        };

        let mut masks = U32::from(0);
        let mut any = Bool::from(false);
        let mut all = Bool::from(true);
        for index in 0..key.samples as usize {
            // With one sample, a draw whose mask is clear is dropped before it gets here.
            let is_enabled = (load!(word self.uniforms, Uniforms, sample_mask) & (1 << index))
                .ne(0)
                | (key.samples == 1);
            let covered = covers(index) & is_enabled;
            let depth = depth_at_sample(plane, centre, self.uniforms, index, key.samples);
            let passes = tester.run(Sample {
                index,
                covered,
                depth,
                stencil_reference: None,
            });
            masks = masks
                | passes.then_word(1 << index)
                | (covered & key.keeps_untested).then_word(0x1_0000 << index);
            any = any | passes;
            all = all & passes;
            self.samples_passed
                .set(self.samples_passed.get() + (passes & key.counts_samples).then_word(1));
        }
        if key.lists_items {
            // Written whether or not it is empty, and kept only if it is not, which takes no branch.
            let at = self.item_bytes.get();
            let pixels = any.bits();
            let item = load!(pointer argument(), Arguments, items).offset(at);
            let masks_at = at * (64 / size_of::<Item>() as u32);
            item.store(offset_of!(Item, primitive), current.entry.offset());
            item.store(offset_of!(Item, block), block);
            item.store(offset_of!(Item, pixels), pixels | (all.bits() << 16));
            if key.samples > 1 {
                item.store(offset_of!(Item, sample_masks), masks_at);
                load!(pointer argument(), Arguments, sample_masks)
                    .offset(masks_at)
                    .store_vector(0, masks);
            }
            self.item_bytes
                .set(at + ((pixels + 0xffff) >> 16) * size_of::<Item>() as u32);
        }
    }
}

fn flags_of(record: Ptr) -> Flags<U32> {
    Flags(load!(word record, Primitive, flags))
}

fn coefficients(record: Ptr, edge: usize) -> [I32; 3] {
    [
        load!(word record, Primitive, a, edge),
        load!(word record, Primitive, b, edge),
        load!(word record, Primitive, c, edge),
    ]
    .map(U32::signed)
}

/// Gives the byte offset and the lane of each block of a region whose bit is set.
fn for_each_block(bits: U32, first_block: U32, visit: impl FnOnce(U32, U32)) {
    let bits = Var::new(bits);
    while_loop(
        || bits.get().ne(0),
        || {
            let lane = bits.get().lowest_lane();
            bits.set(bits.get() & (bits.get() - 1));
            visit(
                first_block
                    + Ptr::constant(BLOCK_STEPS.as_ptr())
                        .offset(lane * 4)
                        .load(0, Access::Invariant),
                lane,
            );
        },
    );
}

/// From a region's first block to each of its blocks, in bytes.
static BLOCK_STEPS: [u32; 16] = [
    0, 64, 1024, 1088, 128, 192, 1152, 1216, 2048, 2112, 3072, 3136, 2176, 2240, 3200, 3264,
];

/// Negative in the lanes that are outside the bounds.
fn outside_bounds(block: U32, first: [U32; 2], last: [U32; 2]) -> I32 {
    let start = [(block >> 4) & 60, (block >> 8) & 60];
    let margins = [0, 1].map(|axis| {
        (lane_position(axis as u32) + (start[axis] - first[axis]))
            | ((last[axis] - start[axis]) - lane_position(axis as u32))
    });
    (margins[0] | margins[1]).signed()
}
