//! Takes a scene along either path, and reads what it left as the tiles would.

use std::collections::BTreeMap;
use std::mem::offset_of;

use scoria_jit::{
    Access, Backend, Frame, LANES, Routine, Tier, U32, argument, assert_valid, build, load,
};

use super::scene::Scene;
use crate::geometry::{Primitives, Records, ScreenVertex};
use crate::setup::packed::{MAX_EDGES, RecordInTile};
use crate::setup::rules::{self, Kind, Point};
use crate::setup::shape::PIXEL;
use crate::setup::state::BuiltIns;
use crate::setup::vector::{Compiled, Runner, Scratch, cull, points, records};
use crate::setup::{Batch, Binner, Current, Flags, PackedPixel, Primitive, Setup, SetupState};
use crate::state::uniforms::Uniforms;
use crate::state::{Grid, TILE_SIZE};

#[derive(Clone, Copy)]
pub enum Path {
    Scalar,
    Vector,
}

/// A record that is in some bin.
pub struct Binned {
    pub record: Primitive,
    pub is_front: bool,
    pub is_bounded: bool,
    /// The indices of the tiles that have it.
    pub tiles: Vec<u32>,
    /// Where the samples lie that it covers in those tiles.
    pub samples: Vec<Point>,
}

/// The routines, and the buffers that a worker would keep from one piece to the next.
pub struct Worker {
    project: Routine,
    cull: Routine,
    triangles: Routine,
    lines: Routine,
    points: Routine,
    frame: Frame,
    scratch: Scratch,
    binner: Binner,
}

fn compile(generate: fn()) -> Routine {
    let (function, ()) = build(generate);
    let routine = function.compile(Backend::fastest(), Tier::First, &mut assert_valid);
    routine.expect("the tier has no stages")
}

/// What `generate_projection` reads and writes.
#[repr(C)]
struct Projection {
    uniforms: *const Uniforms,
    positions: [[f32; 4]; LANES],
    rows: [[u32; 4]; LANES],
}

/// Stands in for the last geometry stage.
fn generate_projection() {
    let offsets = U32::lane_index() * size_of::<[u32; 4]>() as u32;
    let words = argument().gather(
        offsets,
        offset_of!(Projection, positions),
        4,
        Access::Invariant,
    );
    let position = [0, 1, 2, 3].map(|axis| words[axis].as_float());
    let uniforms = load!(pointer argument(), Projection, uniforms);
    let row = ScreenVertex::project(position, std::iter::empty(), uniforms).to_row();
    argument().scatter(
        offsets,
        offset_of!(Projection, rows),
        size_of::<[u32; 4]>() as u32,
        &row,
    );
}

impl Worker {
    pub fn new() -> Worker {
        Worker {
            project: compile(generate_projection),
            cull: compile(cull::generate),
            triangles: compile(records::generate_triangles),
            lines: compile(records::generate_lines),
            points: compile(points::generate),
            frame: Frame::default(),
            scratch: Scratch::default(),
            binner: Binner::default(),
        }
    }

    fn shade(&mut self, scene: &Scene, uniforms: &Uniforms, records: &mut Records) -> Primitives {
        let mut primitives = Primitives::default();
        primitives.ids.extend(0..scene.primitives.len() as u32);
        for vertices in scene.primitives.concat().chunks(LANES) {
            let mut projection = Projection {
                uniforms,
                positions: Default::default(),
                rows: Default::default(),
            };
            for (lane, vertex) in vertices.iter().enumerate() {
                projection.positions[lane] = vertex.clip_position();
            }
            let pointer = (&raw mut projection).cast();
            // SAFETY: the routine touches only the projection and its uniforms.
            unsafe { self.project.run(pointer, &mut self.frame) };
            for (lane, vertex) in vertices.iter().enumerate() {
                let offset = records.push(bytemuck::bytes_of(&projection.rows[lane]));
                records.push(bytemuck::bytes_of(&projection.positions[lane]));
                records.push(bytemuck::bytes_of(&[vertex.size; 4]));
                primitives.corners.push(offset);
            }
        }
        primitives
    }

    /// Gives the records in the order in which they lie in the batch.
    pub fn set_up(&mut self, scene: &Scene, path: Path) -> Vec<Binned> {
        let mut target = scene.target.clone();
        let grid = Grid::new(&mut target);
        let built_ins = BuiltIns {
            point_size: Some(2 * size_of::<[u32; 4]>()),
            ..BuiltIns::default()
        };
        let state = SetupState::for_primitives(scene.kind, built_ins, &scene.state, &target);
        assert!(state.suits_vector_path());
        let uniforms = Uniforms::new(&scene.state, &target, scene.samples, false, false);
        let mut batch = Batch::default();
        let mut primitives = self.shade(scene, &uniforms, &mut batch.shaded.vertices);
        self.binner.begin(grid);
        let mut setup = Setup {
            state: &state,
            uniforms: &uniforms,
            vertices: &batch.shaded.vertices,
            primitives: &mut batch.primitives,
            binner: &mut self.binner,
            draw: 0,
            view: 0,
            current: Current::default(),
            stipple_position: 0.0,
        };
        let routines = Compiled {
            cull: &self.cull,
            triangles: &self.triangles,
            lines: &self.lines,
        };
        let mut runner = Runner {
            frame: &mut self.frame,
            scratch: &mut self.scratch,
            is_shaded: true,
        };
        match path {
            Path::Scalar => setup.one_at_a_time(&primitives, false, false),
            Path::Vector if scene.kind == Kind::Point => {
                runner.run_points(&self.points, &mut setup, &mut primitives);
            }
            Path::Vector => runner.run(routines, &mut setup, &mut primitives),
        }
        self.binner.finish(&mut batch);
        read_bins(
            &batch,
            grid,
            &uniforms.coverage_offsets[..scene.samples as usize],
        )
    }
}

fn read_bins(batch: &Batch, grid: Grid, sample_offsets: &[[i32; 2]]) -> Vec<Binned> {
    let mut tiles = batch.tiles.clone();
    tiles.sort_by_key(|binned| binned.tile);
    let mut by_offset = BTreeMap::new();
    for tile in tiles {
        let position = grid.position(tile.tile as usize);
        let mut latest_id = 0;
        for entry in batch.entries_in(tile.entries) {
            let offset = entry.primitive.offset();
            let record: Primitive = *batch.primitives.get(offset as usize);
            assert!(record.id >= latest_id, "a bin is out of API order");
            latest_id = record.id;
            let unpacked = Unpacked::new(record, entry.primitive);
            let binned = by_offset.entry(offset).or_insert(Binned {
                record,
                is_front: record.flags.0 & Flags::FRONT.0 != 0,
                is_bounded: record.flags.0 & Flags::BOUNDED.0 != 0,
                tiles: Vec::new(),
                samples: Vec::new(),
            });
            binned.tiles.push(tile.tile);
            binned
                .samples
                .extend(unpacked.samples_in([position.column, position.row], sample_offsets));
        }
    }
    by_offset.into_values().collect()
}

/// A record in one tile, with its packed words taken apart by the accessors that the tiles use.
struct Unpacked {
    record: Primitive,
    first: [u32; 2],
    last: [u32; 2],
    remainders: [u32; MAX_EDGES],
    crossing_edges: u32,
}

impl Unpacked {
    fn new(record: Primitive, in_tile: RecordInTile) -> Unpacked {
        let constant = |word: U32| word.as_constant().expect("the inputs are constants");
        let pixel = |packed: PackedPixel| {
            [0, 1].map(|axis| constant(PackedPixel(U32::from(packed.0)).along(axis)))
        };
        let (_, unpacked) = build(|| {
            let flags = Flags(U32::from(record.flags.0));
            Unpacked {
                record,
                first: pixel(record.bounds.first),
                last: pixel(record.bounds.last),
                remainders: std::array::from_fn(|edge| constant(flags.remainder(edge))),
                crossing_edges: constant(RecordInTile(U32::from(in_tile.0)).crossing_edges()),
            }
        });
        unpacked
    }

    /// `offset` is in sixteenths from the pixel's centre.
    fn covers(&self, [x, y]: [u32; 2], offset: [i32; 2]) -> bool {
        let mut tested = (0..MAX_EDGES).filter(|edge| self.crossing_edges & (1 << edge) != 0);
        tested.all(|edge| {
            let a = self.record.a[edge];
            let b = self.record.b[edge];
            let to_sample = (self.remainders[edge] as i32 + a * offset[0] + b * offset[1]) >> 4;
            let to_centre = a
                .wrapping_mul(x as i32)
                .wrapping_add(b.wrapping_mul(y as i32));
            self.record.c[edge].wrapping_add(to_centre) + to_sample >= 0
        })
    }

    fn samples_in(&self, tile: [u32; 2], offsets: &[[i32; 2]]) -> Vec<Point> {
        let [columns, rows] = [0, 1].map(|axis| {
            let start = tile[axis] * TILE_SIZE;
            self.first[axis].max(start)..=self.last[axis].min(start + TILE_SIZE - 1)
        });
        assert!(
            !columns.is_empty() && !rows.is_empty(),
            "a tile is outside the bounds"
        );
        let mut samples = Vec::new();
        for y in rows {
            for x in columns.clone() {
                let centre = rules::centre_of([x, y].map(i64::from));
                for &offset in offsets {
                    if self.covers([x, y], offset) {
                        samples.push(
                            [0, 1].map(|axis| centre[axis] + i64::from(offset[axis]) * PIXEL / 16),
                        );
                    }
                }
            }
        }
        samples
    }
}
