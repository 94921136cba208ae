//! Primitive assembly: which vertices make up each primitive of a case.

use ash::vk::{PrimitiveTopology as Topology, ProvokingVertexModeEXT};

use super::case::Case;

/// A point, line or triangle, as indices into its case's vertices.
pub struct Primitive {
    pub vertices: Vec<usize>,
    pub provoking: usize,
}

pub fn primitives(case: &Case) -> Vec<Primitive> {
    let vertices = case.vertices.len();
    let count = match case.topology {
        Topology::POINT_LIST => vertices,
        Topology::LINE_LIST => vertices / 2,
        Topology::LINE_STRIP => vertices - 1,
        Topology::TRIANGLE_LIST => vertices / 3,
        _ => vertices - 2,
    };
    (0..count).map(|i| primitive(case, i)).collect()
}

/// The specification's formulas for primitive `i`.
fn primitive(case: &Case, i: usize) -> Primitive {
    let vertices = match case.topology {
        Topology::POINT_LIST => vec![i],
        Topology::LINE_LIST => vec![2 * i, 2 * i + 1],
        Topology::LINE_STRIP => vec![i, i + 1],
        Topology::TRIANGLE_LIST => vec![3 * i, 3 * i + 1, 3 * i + 2],
        Topology::TRIANGLE_STRIP => vec![i, i + 1 + i % 2, i + 2 - i % 2],
        Topology::TRIANGLE_FAN => vec![i + 1, i + 2, 0],
        other => unreachable!("no case has {other:?}"),
    };
    let provoking = match case.raster.provoking_vertex {
        ProvokingVertexModeEXT::FIRST_VERTEX => vertices[0],
        // The last to be supplied, which in a strip or a fan need not end the list.
        _ => *vertices.iter().max().unwrap(),
    };
    Primitive {
        vertices,
        provoking,
    }
}
