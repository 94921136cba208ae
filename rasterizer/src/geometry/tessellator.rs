//! The fixed-function tessellator, from the specification's "Tessellation" chapter.
//!
//! Coordinates are fixed point with 23 bits, so `1 − x` is exact and an edge is cut the same from both of its ends.

use ash::vk;
use rustc_hash::FxHashMap;
use scoria_shader::{InputPrimitive, Modes, Spacing};

use crate::state::MAX_PATCH_VERTICES;

pub const MAX_TESSELLATION_LEVEL: u32 = 64;
const ONE: u32 = 1 << 23;
const MAX_CACHED_POINTS: usize = 1 << 17;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Domain {
    pub shape: InputPrimitive,
    pub patch_vertices: u32,
    spacing: Spacing,
    /// Triangles have negative area in (u, v).
    reversed: bool,
    points: bool,
}

impl Domain {
    /// Either shader may declare each mode.
    pub fn new(
        control: &Modes,
        evaluation: &Modes,
        origin: vk::TessellationDomainOrigin,
    ) -> Option<Domain> {
        let clockwise = evaluation.clockwise.or(control.clockwise).unwrap_or(false);
        Some(Domain {
            shape: evaluation.input_primitive.or(control.input_primitive)?,
            patch_vertices: control
                .output_vertices
                .or(evaluation.output_vertices)
                .filter(|count| (1..=MAX_PATCH_VERTICES).contains(count))?,
            spacing: evaluation
                .spacing
                .or(control.spacing)
                .unwrap_or(Spacing::Equal),
            reversed: clockwise == (origin == vk::TessellationDomainOrigin::LOWER_LEFT),
            points: control.point_mode || evaluation.point_mode,
        })
    }

    pub fn corners(&self) -> usize {
        match self.shape {
            _ if self.points => 1,
            InputPrimitive::Isolines => 2,
            _ => 3,
        }
    }
}

fn clamp_level(level: f32, spacing: Spacing) -> f32 {
    let most = MAX_TESSELLATION_LEVEL as f32;
    let level = if level > 1.0 { level } else { 1.0 };
    match spacing {
        Spacing::Equal => level.min(most).ceil(),
        Spacing::FractionalEven => level.clamp(2.0, most),
        Spacing::FractionalOdd => level.min(most - 1.0),
    }
}

/// The ends of the segments of one edge, from 0 to `ONE`. The two short segments lie on either side of the middle.
fn subdivide(level: f32, spacing: Spacing) -> Vec<u32> {
    let level = clamp_level(level, spacing);
    let count = match spacing {
        Spacing::Equal => level as u32,
        Spacing::FractionalEven => (level.ceil() as u32).next_multiple_of(2),
        Spacing::FractionalOdd => level.ceil() as u32 | 1,
    };
    // Points move at a steady rate from the pattern with two segments fewer, as they do on GPUs.
    let missing = (f64::from(count) - f64::from(level)) / 2.0;
    let fewer = count.saturating_sub(2).max(1);
    let step = f64::from(ONE) * (missing / f64::from(fewer) + (1.0 - missing) / f64::from(count));
    let first_half = |index: u32| match count - 2 * index {
        0 => ONE / 2,
        1 if index > 0 => (((f64::from(ONE) - step) / 2.0).round() as u32).max(1),
        _ => (f64::from(index) * step).round() as u32,
    };
    (0..=count)
        .map(|index| {
            if 2 * index <= count {
                first_half(index)
            } else {
                ONE - first_half(count - index)
            }
        })
        .collect()
}

#[derive(Default)]
pub(super) struct Pattern {
    pub points: Vec<[f32; 3]>,
    pub corners: Vec<u16>,
}

/// A point's index, and how far along its side it is.
type Side = Vec<(u16, u32)>;

impl Pattern {
    fn add(&mut self, coordinates: [u32; 3]) -> u16 {
        self.points
            .push(coordinates.map(|coordinate| coordinate as f32 / ONE as f32));
        self.points.len() as u16 - 1
    }

    /// Fills the band between two sides that run the same way, with the inner one to the left.
    fn stitch(&mut self, outer: &[(u16, u32)], inner: &[(u16, u32)]) {
        let mut i = 0;
        let mut j = 0;
        while i + 1 < outer.len() || j + 1 < inner.len() {
            let middle = |side: &[(u16, u32)], at: usize| {
                side.get(at + 1)
                    .map_or(u32::MAX, |next| side[at].1 + next.1)
            };
            if middle(outer, i) < middle(inner, j) {
                self.corners
                    .extend([outer[i].0, outer[i + 1].0, inner[j].0]);
                i += 1;
            } else {
                self.corners
                    .extend([outer[i].0, inner[j + 1].0, inner[j].0]);
                j += 1;
            }
        }
    }

    /// Adds a closed ring of sides, each cut at its own positions. `place` gives the coordinates of a position on a side.
    fn ring(&mut self, cuts: &[&[u32]], place: impl Fn(usize, u32) -> [u32; 3]) -> Vec<Side> {
        let starts: Vec<u16> = (0..cuts.len())
            .map(|side| self.add(place(side, cuts[side][0])))
            .collect();
        let side = |(side, cuts): (usize, &&[u32])| {
            let point = |(index, &at): (usize, &u32)| match index {
                0 => (starts[side], at),
                _ if index + 1 == cuts.len() => (starts[(side + 1) % starts.len()], at),
                _ => (self.add(place(side, at)), at),
            };
            cuts.iter().enumerate().map(point).collect()
        };
        cuts.iter().enumerate().map(side).collect()
    }

    fn triangles(&mut self, outer: [Vec<u32>; 3], inner: &[u32]) {
        // Side 0 runs from the u corner to the v corner, and each next side is turned by one corner.
        let place = |depth: u32| {
            move |side: usize, at: u32| {
                let mut coordinates = [ONE - at - depth / 3, at - depth / 3, depth / 3 * 2];
                coordinates.rotate_right(side);
                coordinates
            }
        };
        let mut ring = self.ring(&[&outer[2], &outer[0], &outer[1]], place(0));
        for depth in 1..=(inner.len() - 1) / 2 {
            let cuts = &inner[depth..inner.len() - depth];
            let next = if cuts.len() == 1 {
                vec![vec![(self.add(place(ONE / 2)(0, ONE / 2)), ONE / 2)]; 3]
            } else {
                self.ring(&[cuts; 3], place(cuts[0]))
            };
            for (outer, inner) in ring.iter().zip(&next) {
                self.stitch(outer, inner);
            }
            ring = next;
        }
        if ring[0].len() == 2 {
            self.corners.extend(ring.iter().map(|side| side[0].0));
        }
    }

    fn quads(&mut self, outer: [Vec<u32>; 4], [across, up]: [Vec<u32>; 2]) {
        let ring = self.ring(&[&outer[1], &outer[2], &outer[3], &outer[0]], |side, at| {
            [
                [at, 0, 0],
                [ONE, at, 0],
                [ONE - at, ONE, 0],
                [0, ONE - at, 0],
            ][side]
        });
        if across.len() == 2 {
            return self.corners.extend([0, 1, 3, 1, 2, 3]);
        }
        let across = &across[1..across.len() - 1];
        let up = &up[1..up.len() - 1];
        let rows: Vec<Side> = up
            .iter()
            .map(|&v| across.iter().map(|&u| (self.add([u, v, 0]), u)).collect())
            .collect();
        for (row, column) in
            (0..up.len() - 1).flat_map(|row| (0..across.len() - 1).map(move |column| (row, column)))
        {
            let [a, b, c, d] =
                [(0, 0), (0, 1), (1, 1), (1, 0)].map(|(dv, du)| rows[row + dv][column + du].0);
            // Diagonals point at the middle, so that the triangles form concentric rings.
            let rises = (2 * row + 2 < up.len()) == (2 * column + 2 <= across.len());
            self.corners.extend(if rises {
                [a, b, c, a, c, d]
            } else {
                [a, b, d, b, c, d]
            });
        }
        let column = |index: usize| -> Side {
            rows.iter()
                .zip(up)
                .map(|(row, &v)| (row[index].0, v))
                .collect()
        };
        let backwards = |side: Side| -> Side {
            side.into_iter()
                .rev()
                .map(|(point, at)| (point, ONE - at))
                .collect()
        };
        let inner = [
            rows[0].clone(),
            column(across.len() - 1),
            backwards(rows[up.len() - 1].clone()),
            backwards(column(0)),
        ];
        for (outer, inner) in ring.iter().zip(&inner) {
            self.stitch(outer, inner);
        }
    }

    fn isolines(&mut self, lines: &[u32], cuts: &[u32]) {
        for &v in &lines[..lines.len() - 1] {
            let points: Vec<u16> = cuts.iter().map(|&u| self.add([u, v, 0])).collect();
            self.corners.extend(points.windows(2).flatten());
        }
    }

    fn new(domain: &Domain, levels: [f32; 6]) -> Pattern {
        let mut pattern = Pattern::default();
        let cut = |level: f32| subdivide(level, domain.spacing);
        // An inner level of one counts as slightly more, unless every level is one.
        let is_plain = |used: &[usize]| used.iter().all(|&index| cut(levels[index]).len() == 2);
        let inner = |index: usize, plain: bool| {
            cut(if plain {
                1.0
            } else {
                levels[index].max(1.0 + 4.0 * f32::EPSILON)
            })
        };
        match domain.shape {
            InputPrimitive::Isolines => {
                pattern.isolines(&subdivide(levels[0], Spacing::Equal), &cut(levels[1]))
            }
            InputPrimitive::Quads => pattern.quads(
                [0, 1, 2, 3].map(|side| cut(levels[side])),
                match is_plain(&[0, 1, 2, 3, 4, 5]) {
                    // The inner square lies on the outer one, so that the outer levels cannot add inner triangles.
                    false if is_plain(&[4, 5]) && domain.spacing == Spacing::FractionalOdd => {
                        [(); 2].map(|()| vec![0, 0, ONE, ONE])
                    }
                    plain => [4, 5].map(|index| inner(index, plain)),
                },
            ),
            _ => pattern.triangles(
                [0, 1, 2].map(|side| cut(levels[side])),
                &inner(4, is_plain(&[0, 1, 2, 4])),
            ),
        }
        if domain.points {
            pattern.corners = (0..pattern.points.len() as u16).collect();
        } else if domain.reversed && domain.corners() == 3 {
            for triangle in pattern.corners.chunks_mut(3) {
                triangle.swap(1, 2);
            }
        }
        pattern
    }
}

/// Remembers recent patterns, since neighbouring patches often have the same levels.
#[derive(Default)]
pub(super) struct Tessellator {
    patterns: FxHashMap<(Domain, [u32; 6]), Pattern>,
    cached_points: usize,
    discarded: Pattern,
}

impl Tessellator {
    /// `levels` are the four outer levels and then the two inner ones.
    pub fn pattern(&mut self, domain: &Domain, levels: [f32; 6]) -> &Pattern {
        let outer_levels = match domain.shape {
            InputPrimitive::Isolines => 2,
            InputPrimitive::Quads => 4,
            _ => 3,
        };
        if !levels[..outer_levels].iter().all(|&level| level > 0.0) {
            return &self.discarded;
        }
        if self.cached_points > MAX_CACHED_POINTS {
            self.patterns.clear();
            self.cached_points = 0;
        }
        let key = levels.map(|level| {
            if domain.spacing == Spacing::Equal {
                clamp_level(level, domain.spacing)
            } else {
                level
            }
            .to_bits()
        });
        self.patterns.entry((*domain, key)).or_insert_with(|| {
            let pattern = Pattern::new(domain, levels);
            self.cached_points += pattern.points.len();
            pattern
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn quad(spacing: Spacing, levels: [f32; 6]) -> Pattern {
        Pattern::new(
            &Domain {
                shape: InputPrimitive::Quads,
                patch_vertices: 4,
                spacing,
                reversed: false,
                points: false,
            },
            levels,
        )
    }

    #[test]
    fn inner_levels_of_one_leave_no_point_inside_a_quad() {
        let pattern = quad(Spacing::FractionalOdd, [5.0, 3.0, 1.0, 7.5, 1.0, 1.0]);
        assert!(
            pattern
                .points
                .iter()
                .all(|point| point[..2].iter().any(|along| [0.0, 1.0].contains(along)))
        );
    }

    /// Vulkan leaves these choices open, and the CTS expects what GPUs do.
    #[test]
    fn short_segments_and_diagonals_lie_as_on_a_gpu() {
        let sixth = ONE / 6;
        assert_eq!(
            subdivide(2.0, Spacing::FractionalOdd),
            [0, sixth, ONE - sixth, ONE]
        );
        let joins = |level: f32, ends: [[u32; 2]; 2]| {
            let pattern = quad(Spacing::FractionalOdd, [level; 6]);
            let in_sixths = |&corner: &u16| {
                [0, 1].map(|axis| (pattern.points[usize::from(corner)][axis] * 6.0).round() as u32)
            };
            pattern.corners.chunks(3).any(|triangle| {
                ends.iter()
                    .all(|&end| triangle.iter().any(|corner| in_sixths(corner) == end))
            })
        };
        assert!(joins(1.0, [[0, 6], [6, 0]]));
        assert!(joins(2.0, [[1, 5], [5, 1]]) && joins(2.0, [[1, 0], [5, 1]]));
    }

    #[test]
    fn each_triangle_of_a_quad_joins_two_concentric_rings() {
        let pattern = quad(Spacing::Equal, [8.0; 6]);
        assert_eq!(pattern.corners.len(), 8 * 8 * 2 * 3);
        for triangle in pattern.corners.chunks(3) {
            let rings = [0, 1, 2].map(|corner| {
                let [u, v, _] = pattern.points[usize::from(triangle[corner])];
                (u - 0.5).abs().max((v - 0.5).abs())
            });
            assert_ne!(rings, [rings[0]; 3]);
        }
    }
}
