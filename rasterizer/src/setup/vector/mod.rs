//! Setup of 16 primitives at a time, for the small filled triangles, rectangular lines and points that need no clipping.
//!
//! One routine culls and packs the survivors, so that the second writes records with every lane busy. A survivor that
//! is large or needs clipping is only marked, and takes the scalar path in its turn.

mod arguments;
mod cull;
mod packed;
mod points;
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
use super::primitive::{Extras, Primitive};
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
    points: OnceLock<Routine>,
}

#[derive(Clone, Copy)]
pub(super) struct Compiled<'a> {
    cull: &'a Routine,
    triangles: &'a Routine,
    lines: &'a Routine,
}

impl Routines {
    pub(super) fn for_points(&self, compiler: &Compiler) -> &Routine {
        compiler.routine(&self.points, "point setup", points::generate)
    }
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
    pub fn run(&mut self, routines: Compiled, setup: &mut Setup, primitives: &mut Primitives) {
        let count = primitives.ids.len();
        pad(primitives, setup.state.kind);
        grow(&mut self.scratch.survivors, count + LANES);
        let mut arguments = self.arguments(setup, primitives, count);
        let cull = routines.cull;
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
            Lines::None => routines.triangles,
            Lines::Itself | Lines::Edges => routines.lines,
        };
        // SAFETY: the survivors are padded with valid offsets, and each has room for its records and placements.
        unsafe { routine.run((&raw mut arguments).cast(), self.frame) };
        setup
            .primitives
            .advance(survivors * each * size_of::<Primitive>());

        let placed = self.scratch.list_placed(survivors, each);
        let survivors = &self.scratch.survivors;
        let record_of = |index: usize| first_record + index * size_of::<Primitive>();
        self.scratch
            .bin(setup, placed, record_of, |index| survivors[index / each]);
    }

    pub fn run_points(&mut self, routine: &Routine, setup: &mut Setup, points: &mut Primitives) {
        let count = points.ids.len();
        let padded = count.next_multiple_of(LANES);
        points.ids.resize(padded, 0);
        points.corners.resize(padded, 0);
        grow(&mut self.scratch.placements, padded);
        let mut record_bytes = size_of::<Primitive>();
        if setup.state.reads_point_coordinates {
            record_bytes += size_of::<Extras>();
        }
        let first_record = setup.primitives.len();
        let arguments = Arguments {
            records: setup.primitives.reserve(padded * record_bytes),
            placements: self.scratch.placements.as_mut_ptr(),
            record_bytes: record_bytes as u32,
            ..self.arguments(setup, points, count)
        };
        // SAFETY: the lists are padded to whole vectors with valid offsets, and each point has room for its record and
        // its placement.
        unsafe { routine.run((&raw const arguments).cast(), self.frame) };
        setup.primitives.advance(count * record_bytes);

        let placed = self.scratch.list_placed(count, 1);
        let record_of = |index: usize| first_record + index * record_bytes;
        let point = |index: usize| Survivor::point(points.corners[index], points.ids[index]);
        self.scratch.bin(setup, placed, record_of, point);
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
            record_bytes: size_of::<Primitive>() as u32,
            point_size: state.built_ins.point_size.unwrap_or(0) as u32,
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

    /// Bins the listed records, and finishes the marked survivors. Both functions take the index of a record.
    #[inline]
    fn bin(
        &self,
        setup: &mut Setup,
        placed: usize,
        record_of: impl Fn(usize) -> usize,
        survivor_of: impl Fn(usize) -> Survivor,
    ) {
        let is_layered = setup.state.built_ins.layer.is_some();
        for &Placed { placement, index } in &self.placed[..placed] {
            let index = index as usize;
            let entry = Entry {
                primitive: RecordInTile::new(record_of(index) as u32),
                draw: setup.draw,
            };
            let mut layer = setup.view;
            if is_layered {
                layer = setup.layer_of(survivor_of(index).corners()[0]);
                if layer >= setup.state.layers {
                    continue;
                }
            }
            if placement.is_in_one_tile() {
                let [column, row] = placement.first_tile();
                setup.binner.add([column, row, layer], entry);
            } else if placement.has_tiles() {
                let tiles = [placement.first_tile(), placement.last_tile()];
                setup.binner.add_to_all(tiles, layer, entry);
            } else {
                let survivor = survivor_of(index);
                setup.primitive(survivor.corners(), survivor.id, [0, 1]);
            }
        }
    }
}
