//! The ways in which a draw comes to rasterize lines, or does not.

use ash::vk::{DynamicState as Dynamic, PolygonMode, PrimitiveTopology as Topology};

use crate::validation::attempt::Attempt;

pub struct TopologyClass {
    pub name: &'static str,
    pub attempt: Attempt,
    /// Whether lines reach the rasterizer.
    pub has_lines: bool,
}

fn with_lines(name: &'static str, attempt: Attempt) -> TopologyClass {
    TopologyClass {
        name,
        attempt,
        has_lines: true,
    }
}

fn no_lines(name: &'static str, attempt: Attempt) -> TopologyClass {
    TopologyClass {
        name,
        attempt,
        has_lines: false,
    }
}

/// Changes to a draw of triangles.
pub fn topology_classes(triangles: &Attempt) -> Vec<TopologyClass> {
    let triangles = triangles.with("fillModeNonSolid");
    let assembled = |topology| triangles.edit(|values| values.topology = topology);
    let in_mode = |attempt: &Attempt, mode| attempt.edit(|values| values.polygon_mode = mode);
    let wireframe = in_mode(&triangles, PolygonMode::LINE);
    let points = assembled(Topology::POINT_LIST);
    let lines = assembled(Topology::LINE_LIST);
    let adjacent = assembled(Topology::LINE_LIST_WITH_ADJACENCY);
    vec![
        no_lines("triangles", triangles.clone()),
        no_lines("points", points.clone()),
        with_lines("a strip of lines", assembled(Topology::LINE_STRIP)),
        with_lines("adjacent lines", adjacent.with("geometryShader")),
        with_lines("triangles as lines", wireframe.clone()),
        with_lines(
            "triangles as lines by command",
            wireframe.dynamic(Dynamic::POLYGON_MODE_EXT),
        ),
        with_lines(
            "lines by command",
            lines.dynamic(Dynamic::PRIMITIVE_TOPOLOGY),
        ),
        no_lines(
            "triangles by command",
            triangles.dynamic(Dynamic::PRIMITIVE_TOPOLOGY),
        ),
        no_lines(
            "triangles as points",
            in_mode(&triangles, PolygonMode::POINT),
        ),
        no_lines("lines as points", in_mode(&lines, PolygonMode::POINT)),
        no_lines("points in line mode", in_mode(&points, PolygonMode::LINE)),
        with_lines("isolines", triangles.tessellated("isolines")),
        no_lines(
            "isolines in point mode",
            triangles.tessellated("isolines, point_mode"),
        ),
        no_lines("quads", triangles.tessellated("quads")),
        with_lines("quads as lines", wireframe.tessellated("quads")),
        with_lines(
            "triangles that become lines",
            triangles.geometry("line_strip"),
        ),
        no_lines(
            "lines that become triangles",
            lines.geometry("triangle_strip"),
        ),
        no_lines(
            "isolines that become points",
            wireframe.tessellated("isolines").geometry("points"),
        ),
    ]
}
