//! Setup of 16 primitives at a time, for the small filled triangles and rectangular lines that need no clipping.
//!
//! One routine culls and packs the survivors, so that the second writes records with every lane busy. A survivor that
//! is large or needs clipping is only marked, and takes the general path in its turn.

mod cull;
mod records;

use std::sync::OnceLock;

use scoria_jit::{Access, F32, I32, LANES, Ptr, Routine, U32, argument, load};
use scoria_kernel::Compiler;

use super::{Entry, Job};
use super::{Primitive, RecordInTile, Setup};
use crate::geometry::Primitives;
use crate::state::uniforms::{SUBPIXELS, Uniforms, Viewport};

/// Up to this extent in subpixels, areas and edge functions fit in 32 bits.
const MAX_EXTENT: i32 = 1 << 14;
/// Set in a survivor's first corner if it is left to the general path.
const UNFINISHED: u32 = 1;

/// What the second routine says of each record. The low bytes are the column and the row of its first tile.
mod placement {
    pub const SPANS_COLUMNS: u32 = 1 << 16;
    pub const SPANS_ROWS: u32 = 1 << 17;
    pub const UNFINISHED: u32 = 1 << 18;
    pub const EMPTY: u32 = 1 << 19;
}

#[derive(Default)]
pub(crate) struct Routines {
    cull: OnceLock<Routine>,
    triangles: OnceLock<Routine>,
    lines: OnceLock<Routine>,
}

#[derive(Default)]
pub(crate) struct Scratch {
    /// Three corners and the ID.
    survivors: Vec<[u32; 4]>,
    /// For each 16 survivors, one vector for each record that a survivor has.
    placements: Vec<u32>,
    /// The placement and the index of each record that is not empty.
    placed: Vec<(u32, u32)>,
}

#[repr(C)]
struct Arguments {
    uniforms: *const Uniforms,
    vertices: *const u8,
    /// Three for each primitive. A line repeats its second.
    corners: *const u32,
    ids: *const u32,
    survivors: *mut [u32; 4],
    records: *mut u8,
    placements: *mut u32,
    /// Of primitives. The first routine replaces it by that of survivors.
    count: u32,
    clip_mask: u32,
    /// The lines of each primitive: 0 for a filled triangle, 1 for a line, and 3 for a triangle's edges.
    lines: u32,
    /// In subpixels.
    half_width: f32,
    /// How far a primitive reaches beyond its vertices, in subpixels.
    margin: i32,
    /// Without a fragment shader, records need no weights.
    is_shaded: u32,
}

impl Routines {
    /// All are compiled together, so that changing the polygon mode compiles nothing.
    pub fn get<'a>(&'a self, compiler: &Compiler) -> [&'a Routine; 3] {
        [
            compiler.routine(&self.cull, "culling", cull::generate),
            compiler.routine(
                &self.triangles,
                "triangle setup",
                records::generate_triangles,
            ),
            compiler.routine(&self.lines, "line setup", records::generate_lines),
        ]
    }
}

/// The screen positions of 16 primitives' vertices.
struct Vertices {
    /// The low bytes of the first two words are outcodes.
    rows: [Vec<U32>; 3],
    x: [I32; 3],
    y: [I32; 3],
    /// Twice the area, positive if clockwise. Meaningless for a large triangle.
    area: I32,
}

type Bounds = [[I32; 2]; 2];

impl Vertices {
    fn load(corners: [U32; 3]) -> Vertices {
        let rows = corners.map(|corner| {
            load!(pointer argument(), Arguments, vertices).gather(corner, 0, 4, Access::Invariant)
        });
        let [x, y] = [0, 1].map(|axis| [0, 1, 2].map(|corner| rows[corner][axis].signed() >> 8));
        Vertices {
            rows,
            x,
            y,
            area: (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]),
        }
    }

    fn floats(&self, word: usize) -> [F32; 3] {
        [0, 1, 2].map(|corner| self.rows[corner][word].as_float())
    }
}

fn uniforms() -> Ptr {
    load!(pointer argument(), Arguments, uniforms)
}

/// The least and the greatest coordinate along each axis.
fn extremes(x: &[I32], y: &[I32]) -> Bounds {
    [I32::min, I32::max].map(|pick: fn(I32, I32) -> I32| {
        [x, y].map(|along| along[1..].iter().copied().fold(along[0], pick))
    })
}

/// The pixels that have a sample within `margin` of the box, and those of them that are inside the scissor.
fn pixel_bounds([low, high]: Bounds, margin: I32) -> [Bounds; 2] {
    let reach = load!(word uniforms(), Uniforms, sample_reach).signed() + margin;
    let own = [
        low.map(|low| (low + (SUBPIXELS / 2 - 1 - reach)) >> 8),
        high.map(|high| (high + (reach - SUBPIXELS / 2)) >> 8),
    ];
    let viewport = uniforms().offset(std::mem::offset_of!(Uniforms, viewports) as u32);
    let first =
        [0, 1].map(|axis| own[0][axis].max(load!(word viewport, Viewport, first, axis).signed()));
    [
        own,
        [
            first,
            [0, 1]
                .map(|axis| own[1][axis].min(load!(word viewport, Viewport, last, axis).signed())),
        ],
    ]
}

impl Setup<'_> {
    /// Each primitive has `corners` of them, with the provoking one first.
    pub(super) fn in_vectors(
        &mut self,
        job: &mut Job,
        scratch: &mut Scratch,
        primitives: &mut Primitives,
        corners: usize,
    ) {
        let count = primitives.ids.len();
        let lines = if corners == 2 {
            1
        } else {
            3 * usize::from(self.state.drawn_corners == 2)
        };
        if corners == 2 {
            primitives.corners = primitives
                .corners
                .chunks_exact(2)
                .flat_map(|line| [line[0], line[1], line[1]])
                .collect();
        }
        primitives.ids.resize(count.next_multiple_of(LANES), 0);
        primitives.corners.resize(3 * primitives.ids.len() + 1, 0);
        scratch
            .survivors
            .resize(scratch.survivors.len().max(count + LANES), [0; 4]);
        let half_width = if lines == 0 {
            0.0
        } else {
            self.state.line_width / 2.0 * SUBPIXELS as f32
        };
        let mut arguments = Arguments {
            uniforms: self.uniforms,
            vertices: self.vertices.as_ptr(),
            corners: primitives.corners.as_ptr(),
            ids: primitives.ids.as_ptr(),
            survivors: scratch.survivors.as_mut_ptr(),
            records: std::ptr::null_mut(),
            placements: std::ptr::null_mut(),
            count: count as u32,
            clip_mask: self.state.clip_mask,
            lines: lines as u32,
            half_width,
            margin: half_width as i32 + i32::from(lines > 0),
            is_shaded: job.is_shaded.into(),
        };
        let [cull, triangles, line_setup] = job.routines.get(job.compiler);
        // SAFETY: the lists are padded to whole vectors with valid offsets, and every primitive has room to survive.
        unsafe { cull.run((&raw mut arguments).cast(), job.frame) };

        let survivors = arguments.count as usize;
        let each = lines.max(1);
        let start = self.primitives.len();
        let padded = survivors.next_multiple_of(LANES);
        scratch.survivors[survivors..padded].fill([0; 4]);
        scratch
            .placements
            .resize(scratch.placements.len().max(padded * each), 0);
        arguments.records = self
            .primitives
            .reserve(padded * each * size_of::<Primitive>());
        arguments.placements = scratch.placements.as_mut_ptr();
        // SAFETY: the survivors are padded with valid offsets, and each has room for its records and placements.
        unsafe {
            if lines == 0 { triangles } else { line_setup }
                .run((&raw mut arguments).cast(), job.frame)
        };
        self.primitives
            .advance(survivors * each * size_of::<Primitive>());

        // Which records are empty cannot be predicted, so they are dropped without a branch.
        scratch
            .placed
            .resize(scratch.placed.len().max(survivors * each + 1), (0, 0));
        let mut kept = 0;
        for survivor in 0..survivors {
            for line in 0..each {
                let place =
                    scratch.placements[(survivor / LANES * each + line) * LANES + survivor % LANES];
                scratch.placed[kept] = (place, (survivor * each + line) as u32);
                kept += usize::from(place & placement::EMPTY == 0);
            }
        }
        for &(place, index) in &scratch.placed[..kept] {
            let entry = Entry {
                primitive: RecordInTile::new(
                    (start + index as usize * size_of::<Primitive>()) as u32,
                ),
                draw: self.draw,
            };
            let column = place & 255;
            let row = place >> 8 & 255;
            if place < placement::SPANS_COLUMNS {
                self.binner.add([column, row, self.view], entry);
            } else if place < placement::UNFINISHED {
                let columns = u32::from(place & placement::SPANS_COLUMNS != 0);
                let rows = u32::from(place & placement::SPANS_ROWS != 0);
                self.binner.add_to_all(
                    [[column, row], [column + columns, row + rows]],
                    self.view,
                    entry,
                );
            } else {
                let [first, second, third, id] = scratch.survivors[index as usize / each];
                self.primitive([first & !UNFINISHED, second, third], id, corners, false);
            }
        }
    }
}
