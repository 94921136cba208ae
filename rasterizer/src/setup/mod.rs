//! Turns shaded primitives into edge and plane equations, and sorts them into tiles.
//!
//! There are two paths, and both end in a [`Primitive`]. Small triangles, lines and points that need no clipping take the
//! generated routines in `vector`, 16 at a time. Everything else takes the scalar path, one primitive at a time, in the
//! fixed order: clip, facing and cull, depth bias, polygon mode, coverage.
//!
//! The scalar path stays because a lane is too narrow for a large primitive, and because clipping, stipple and
//! conservative coverage turn one primitive into any number of records, which would leave most lanes idle.
//!
//! Both take their rules from `rules`. What each has for itself is what needs its own precision:
//!
//! | | scalar path | vector path |
//! | --- | --- | --- |
//! | An edge's constant | 64 bits at the origin, since a large or clipped primitive spans the guard band | 32 bits at the first pixel of the bounds, which is exact for a small primitive |
//! | Planes | `f64`, since clipping makes new corners and a step is carried across thousands of pixels | `F32`, which is all that a lane holds |
//! | The length of a line's side | `f64`, from the unit direction that dashes and smooth lines also need | `F32`, with one division |
//!
//! So both cover the same samples of a triangle, and their planes differ only by rounding. A line's side can snap to
//! the neighbouring subpixel where it is within rounding of a tie. `vector::tests` holds the paths to this.

mod batch;
mod binner;
mod bresenham;
mod clip;
mod conservative;
mod corner;
mod line;
mod packed;
mod point;
mod polygon;
mod primitive;
mod rules;
mod shape;
mod source;
mod state;
mod stipple;
mod vector;

use scoria_jit::Frame;
use scoria_kernel::Compiler;

pub(crate) use batch::{Batch, Entry, EntryRange};
pub(crate) use binner::Binner;
pub(crate) use packed::{Flags, PackedPixel, RecordInTile};
pub(crate) use primitive::{Extras, Plane, Primitive};
pub(crate) use state::SetupState;
pub use state::{MAX_EXTRA_OVERESTIMATION, MAX_LINE_WIDTH, MAX_POINT_SIZE};
pub(crate) use vector::Routines;

use crate::geometry::{GeometryPlan, Primitives, Records};
use crate::state::outcode;
use crate::state::uniforms::Uniforms;
use rules::Kind;

/// A worker's buffers for setup.
#[derive(Default)]
pub(crate) struct Scratch {
    pub binner: Binner,
    vector: vector::Scratch,
}

/// One piece of a draw.
pub(crate) struct Job<'a> {
    pub compiler: &'a Compiler,
    pub routines: &'a Routines,
    pub state: &'a SetupState,
    pub geometry: &'a GeometryPlan,
    pub uniforms: &'a Uniforms,
    /// The draw's index in its pass.
    pub draw: u32,
    pub view: u32,
    /// A fragment shader will run, so records need weights.
    pub is_shaded: bool,
    pub frame: &'a mut Frame,
}

/// Sets up the primitives of one piece.
struct Setup<'a> {
    state: &'a SetupState,
    uniforms: &'a Uniforms,
    vertices: &'a Records,
    primitives: &'a mut Records,
    binner: &'a mut Binner,
    draw: u32,
    view: u32,
    current: Current,
    /// How far the stipple pattern has run, in pixels.
    stipple_position: f64,
}

/// The primitive that is on the scalar path.
#[derive(Default)]
struct Current {
    /// Byte offsets of its vertices' records. The provoking vertex is first, whatever the mode.
    source: [u32; 3],
    id: u32,
    layer: u32,
    viewport_index: u32,
    /// Points and lines face front.
    faces_back: bool,
}

/// Adds the primitives' records to the batch, and their entries to the binner.
pub(crate) fn run(
    job: &mut Job,
    primitives: &mut Primitives,
    scratch: &mut Scratch,
    batch: &mut Batch,
) {
    let geometry = job.geometry;
    let kind = job.state.kind;
    if geometry.provoking_last {
        put_last_vertex_first(primitives, kind);
    }
    let mut setup = Setup {
        state: job.state,
        uniforms: job.uniforms,
        vertices: &batch.shaded.vertices,
        primitives: &mut batch.primitives,
        binner: &mut scratch.binner,
        draw: job.draw,
        view: job.view,
        current: Current::default(),
        stipple_position: 0.0,
    };
    if job.state.suits_vector_path() {
        let mut runner = vector::Runner {
            frame: job.frame,
            scratch: &mut scratch.vector,
            is_shaded: job.is_shaded,
        };
        if kind == Kind::Point {
            runner.run_points(
                job.routines.for_points(job.compiler),
                &mut setup,
                primitives,
            );
        } else {
            // A plain line looks the same from either end, so it may stay reversed.
            runner.run(job.routines.compiled(job.compiler), &mut setup, primitives);
        }
        return;
    }
    if kind == Kind::Triangle {
        // Another polygon mode may need them, and changing it must compile nothing.
        job.routines.compiled(job.compiler);
    }
    if let Some(profile) = job.compiler.profile() {
        profile.add_scalar_primitives(primitives.ids.len());
    }
    setup.one_at_a_time(primitives, geometry.provoking_last, geometry.has_strips);
}

/// A triangle keeps its winding, and a line is reversed.
fn put_last_vertex_first(primitives: &mut Primitives, kind: Kind) {
    match kind {
        Kind::Point => {}
        Kind::Line => {
            for line in primitives.corners.chunks_exact_mut(2) {
                line.reverse();
            }
        }
        Kind::Triangle => {
            for triangle in primitives.corners.chunks_exact_mut(3) {
                triangle.rotate_right(1);
            }
        }
    }
}

impl Setup<'_> {
    /// The scalar path. A stipple pattern runs on along a strip.
    fn one_at_a_time(&mut self, primitives: &Primitives, is_reversed: bool, has_strips: bool) {
        let count = self.state.corners();
        let forms_strips = has_strips && self.state.kind == Kind::Line;
        let ends = if is_reversed { [1, 0] } else { [0, 1] };
        let mut previous_end = None;
        for (corners, &id) in primitives.corners.chunks_exact(count).zip(&primitives.ids) {
            // A point or a line repeats its last vertex.
            let source = [0, 1, 2].map(|corner| corners[corner.min(count - 1)]);
            let [start, end] = ends.map(|corner| source[corner]);
            if !(forms_strips && previous_end == Some(start)) {
                self.stipple_position = 0.0;
            }
            previous_end = Some(end);
            self.primitive(source, id, ends);
        }
    }

    /// If it is a line, `ends` says from which of its source vertices it runs to which.
    fn primitive(&mut self, source: [u32; 3], id: u32, ends: [usize; 2]) {
        self.begin(source, id);
        let [first, second, third] = [0, 1, 2].map(|vertex| self.outcode(vertex));
        let is_outside = first & second & third & outcode::PLANES != 0;
        if is_outside || self.current.layer >= self.state.layers {
            return;
        }
        let crossed = (first | second | third) & self.state.clip_mask;
        match self.state.kind {
            Kind::Point if crossed == 0 => self.point(self.corner(0), self.point_size(0), 0.0),
            Kind::Point => {}
            Kind::Line => self.clipped_line(ends, crossed),
            Kind::Triangle => self.triangle(crossed),
        }
    }
}
