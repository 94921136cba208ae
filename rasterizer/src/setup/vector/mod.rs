//! Setup of 16 primitives at a time, for the small filled triangles and rectangular lines that need no clipping.
//!
//! One routine culls and packs the survivors, so that the second writes records with every lane busy. A survivor that
//! is large or needs clipping is only marked, and takes the scalar path in its turn.

mod arguments;
mod cull;
mod packed;
mod records;
#[cfg(test)]
mod tests;
mod vertices;
mod writer;

use std::sync::OnceLock;

use scoria_jit::{Frame, LANES, Routine};
use scoria_kernel::Compiler;

use super::Setup;
use super::batch::Entry;
use super::packed::RecordInTile;
use super::primitive::Primitive;
use super::rules::{Drawn, Kind};
use crate::geometry::Primitives;
use crate::state::uniforms::SUBPIXELS;
use arguments::{Arguments, Lines};
use packed::{Placement, Survivor};

#[derive(Default)]
pub(crate) struct Routines {
    cull: OnceLock<Routine>,
    triangles: OnceLock<Routine>,
    lines: OnceLock<Routine>,
}

#[derive(Clone, Copy)]
pub(super) struct Compiled<'a> {
    cull: &'a Routine,
    triangles: &'a Routine,
    lines: &'a Routine,
}

impl Routines {
    /// All are compiled together, so that changing the polygon mode compiles nothing.
    pub(super) fn compiled(&self, compiler: &Compiler) -> Compiled<'_> {
        Compiled {
            cull: compiler.routine(&self.cull, "culling", cull::generate),
            triangles: compiler.routine(
                &self.triangles,
                "triangle setup",
                records::generate_triangles,
            ),
            lines: compiler.routine(&self.lines, "line setup", records::generate_lines),
        }
    }
}

#[derive(Default)]
pub(super) struct Scratch {
    survivors: Vec<Survivor>,
    /// For each 16 survivors, one vector for each record that a survivor has.
    placements: Vec<Placement>,
    placed: Vec<Placed>,
}

/// A record that is not empty.
#[derive(Clone, Copy, Default)]
struct Placed {
    placement: Placement,
    /// Among the records that the routine wrote.
    index: u32,
}

/// Takes the primitives of one piece along the vector path.
pub(super) struct Runner<'a> {
    pub routines: Compiled<'a>,
    pub frame: &'a mut Frame,
    pub scratch: &'a mut Scratch,
    pub is_shaded: bool,
}

/// Gives every primitive three corners, and fills the last vector with the first vertex's offset.
fn pad(primitives: &mut Primitives, kind: Kind) {
    if kind == Kind::Line {
        let lines = primitives.corners.chunks_exact(2);
        primitives.corners = lines.flat_map(|line| [line[0], line[1], line[1]]).collect();
    }
    let padded = primitives.ids.len().next_multiple_of(LANES);
    primitives.ids.resize(padded, 0);
    // A gather of three words reads four.
    primitives.corners.resize(3 * padded + 1, 0);
}

fn grow<T: Clone + Default>(list: &mut Vec<T>, length: usize) {
    if list.len() < length {
        list.resize(length, T::default());
    }
}

impl Runner<'_> {
    /// Each primitive has its provoking vertex first.
    pub fn run(&mut self, setup: &mut Setup, primitives: &mut Primitives) {
        let count = primitives.ids.len();
        pad(primitives, setup.state.kind);
        grow(&mut self.scratch.survivors, count + LANES);
        let mut arguments = self.arguments(setup, primitives, count);
        let cull = self.routines.cull;
        // SAFETY: the lists are padded to whole vectors with valid offsets, and every primitive has room to survive.
        unsafe { cull.run((&raw mut arguments).cast(), self.frame) };

        let survivors = arguments.count as usize;
        let each = arguments.lines.records();
        let padded = survivors.next_multiple_of(LANES);
        let first_record = setup.primitives.len();
        self.scratch.survivors[survivors..padded].fill(Survivor::default());
        grow(&mut self.scratch.placements, padded * each);
        arguments.survivors = self.scratch.survivors.as_mut_ptr();
        arguments.records = setup
            .primitives
            .reserve(padded * each * size_of::<Primitive>());
        arguments.placements = self.scratch.placements.as_mut_ptr();
        let routine = match arguments.lines {
            Lines::None => self.routines.triangles,
            Lines::Itself | Lines::Edges => self.routines.lines,
        };
        // SAFETY: the survivors are padded with valid offsets, and each has room for its records and placements.
        unsafe { routine.run((&raw mut arguments).cast(), self.frame) };
        setup
            .primitives
            .advance(survivors * each * size_of::<Primitive>());

        let placed = self.scratch.list_placed(survivors, each);
        self.scratch.bin(setup, placed, each, first_record);
    }

    /// For the first routine.
    fn arguments(&mut self, setup: &Setup, primitives: &Primitives, count: usize) -> Arguments {
        let state = setup.state;
        let lines = match (state.kind, state.drawn) {
            (Kind::Line, _) => Lines::Itself,
            (_, Drawn::Lines) => Lines::Edges,
            _ => Lines::None,
        };
        let half_width = state.line_width / 2.0 * SUBPIXELS as f32;
        Arguments {
            uniforms: setup.uniforms,
            vertices: setup.vertices.as_ptr(),
            corners: primitives.corners.as_ptr(),
            ids: primitives.ids.as_ptr(),
            survivors: self.scratch.survivors.as_mut_ptr(),
            records: std::ptr::null_mut(),
            placements: std::ptr::null_mut(),
            count: count as u32,
            clip_mask: state.clip_mask,
            lines,
            half_width,
            margin: if lines == Lines::None {
                0
            } else {
                half_width as i32 + 1
            },
            is_shaded: self.is_shaded.into(),
        }
    }
}

impl Scratch {
    /// Lists the records that are not empty, in API order, and returns their number. A survivor has `each` records.
    #[inline]
    fn list_placed(&mut self, survivors: usize, each: usize) -> usize {
        grow(&mut self.placed, survivors * each + 1);
        let mut kept = 0;
        for survivor in 0..survivors {
            let first_vector = survivor / LANES * each;
            let lane = survivor % LANES;
            for record in 0..each {
                let placement = self.placements[(first_vector + record) * LANES + lane];
                let index = (survivor * each + record) as u32;
                // Which records are empty cannot be predicted, so they are dropped without a branch.
                self.placed[kept] = Placed { placement, index };
                kept += usize::from(!placement.is_empty());
            }
        }
        kept
    }

    /// Bins the listed records, which start at the byte offset `first_record`, and finishes the marked survivors.
    #[inline]
    fn bin(&self, setup: &mut Setup, placed: usize, each: usize, first_record: usize) {
        for &Placed { placement, index } in &self.placed[..placed] {
            let offset = first_record + index as usize * size_of::<Primitive>();
            let entry = Entry {
                primitive: RecordInTile::new(offset as u32),
                draw: setup.draw,
            };
            if placement.is_in_one_tile() {
                let [column, row] = placement.first_tile();
                setup.binner.add([column, row, setup.view], entry);
            } else if placement.has_tiles() {
                let tiles = [placement.first_tile(), placement.last_tile()];
                setup.binner.add_to_all(tiles, setup.view, entry);
            } else {
                let survivor = self.survivors[index as usize / each];
                setup.primitive(survivor.corners(), survivor.id, [0, 1]);
            }
        }
    }
}
