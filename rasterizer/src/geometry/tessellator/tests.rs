//! Checks the shapes of patterns.

use scoria_shader::{InputPrimitive, Spacing};

use super::domain::Domain;
use super::edge::{ONE, subdivide};
use super::pattern::Pattern;

/// `levels` are the four outer levels and then the two inner ones.
fn quad(spacing: Spacing, levels: [f32; 6]) -> Pattern {
    let domain = Domain {
        shape: InputPrimitive::Quads,
        patch_vertices: 4,
        spacing,
        reversed: false,
        points: false,
    };
    Pattern::new(&domain, bytemuck::cast(levels))
}

/// Whether a triangle of a quad with this odd fractional level has both `ends`, given in sixths.
fn joins(level: f32, ends: [[u32; 2]; 2]) -> bool {
    let pattern = quad(Spacing::FractionalOdd, [level; 6]);
    let in_sixths = |corner: u16| {
        let [u, v, _] = pattern.points[usize::from(corner)];
        [u, v].map(|along| (along * 6.0).round() as u32)
    };
    pattern.corners.chunks(3).any(|triangle| {
        let corners = [0, 1, 2].map(|corner| in_sixths(triangle[corner]));
        ends.iter().all(|end| corners.contains(end))
    })
}

#[test]
fn inner_levels_of_one_leave_no_point_inside_a_quad() {
    let pattern = quad(Spacing::FractionalOdd, [5.0, 3.0, 1.0, 7.5, 1.0, 1.0]);
    let is_at_an_end = |along: f32| along == 0.0 || along == 1.0;
    for [u, v, _] in pattern.points {
        assert!(is_at_an_end(u) || is_at_an_end(v));
    }
}

/// Vulkan leaves these choices open, and the CTS expects what GPUs do.
#[test]
fn short_segments_and_diagonals_lie_as_on_a_gpu() {
    let sixth = ONE / 6;
    assert_eq!(
        subdivide(2.0, Spacing::FractionalOdd),
        [0, sixth, ONE - sixth, ONE]
    );
    for (segments, short) in [
        (4, 1),
        (5, 1),
        (6, 1),
        (7, 1),
        (8, 3),
        (9, 3),
        (10, 1),
        (16, 7),
    ] {
        let spacing = [Spacing::FractionalEven, Spacing::FractionalOdd][segments % 2];
        let cuts = subdivide(segments as f32 - 1.0, spacing);
        let shortest = (0..segments / 2).min_by_key(|&index| cuts[index + 1] - cuts[index]);
        assert_eq!(shortest, Some(short), "{segments} segments");
    }
    assert!(joins(1.0, [[0, 6], [6, 0]]));
    assert!(joins(2.0, [[1, 5], [5, 1]]));
    assert!(joins(2.0, [[1, 0], [5, 1]]));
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
